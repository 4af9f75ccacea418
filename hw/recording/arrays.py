"""Among a file's arrays, the one that holds the samples, and where I, Q and the channels lie in it."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hw.errors import InputError
from hw.recording.datatype import CF32, Bytes, Datatype
from hw.recording.entry import listed
from hw.recording.facts import is_fact, read_facts, spelled
from hw.recording.layout import Layout, Request
from hw.recording.sources import BLOCK_SAMPLES
from hw.support.text import quote

MAX_CHANNELS = 1024
_RAILS = {"inphase": "quadrature", "real": "imag", "re": "im", "i": "q", "r": "i"}
"""What I is called, and then Q."""


@dataclass(frozen=True)
class Array:
    name: str
    """With `/` or `.` after the group or structure that holds it."""
    shape: tuple[int, ...]
    dtype: np.dtype
    load: Callable[[], Any]
    """Gives what can be sliced as an ndarray is, without being in memory if the format allows."""
    step: int = BLOCK_SAMPLES
    """How many samples are best read at once."""

    @property
    def parts(self) -> tuple[str, str] | None:
        """The fields of a record that are I and Q."""
        names = self.dtype.names or ()
        pairs = rail_pairs([name for name in names if self.dtype[name].kind in "fiu"])
        return pairs[0] if pairs else None

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c" or self.parts is not None

    @property
    def is_real(self) -> bool:
        return self.dtype.kind in "fiu"

    @property
    def axes(self) -> list[int]:
        """Those longer than 1, longest first. The samples run along that one."""
        return sorted((i for i, size in enumerate(self.shape) if size > 1), key=lambda i: -self.shape[i])

    @property
    def summary(self) -> str:
        return f" ({'×'.join(map(str, self.shape[:4])) or 1} {'complex' if self.is_complex else 'real'})"


def rail_pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    """Names that differ only as I and Q do: `I` and `Q`, `rx_re` and `rx_im`, `idata` and `qdata`."""
    by_spelling = {spelled(name).replace("imaginary", "imag"): name for name in names}
    pairs = {}
    for plain, name in by_spelling.items():
        for i, q in _RAILS.items():
            for at in re.finditer(i, plain) if i != "r" or plain == i else ():
                if twin := by_spelling.get(plain[: at.start()] + q + plain[at.end() :]):
                    pairs[name] = twin
    return list(pairs.items())


def read_arrays(arrays: Sequence[Array], request: Request) -> Layout:
    """The file's samples. Its single numbers may give their rate and carrier."""
    numeric = [array for array in arrays if array.is_real or array.is_complex]
    rows = {array.name: array for array in numeric if math.prod(array.shape) > 1}
    chosen = _choose(rows, request)
    datatype, blocks = _player(chosen, request)
    notices = []
    if len(rows) > len(chosen) and not request.array:
        notices.append(f"The samples are taken from {listed(array.name for array in chosen)}.")
    if request.datatype and (chosen[0].is_complex or len(chosen[0].axes) > 1):
        notices.append("The file says how its samples are stored, so --format is not used.")
    return Layout(datatype, *_facts(numeric, chosen[0].name), blocks=blocks, notices=tuple(notices))


def _choose(rows: dict[str, Array], request: Request) -> list[Array]:
    """One array, or one of I and one of Q."""
    held = listed(rows, (array.summary for array in rows.values()))
    if not rows:
        raise InputError("it holds no array of numbers; save the samples as one complex array")
    if request.array:
        names = [request.array] if request.array in rows else request.array.split(",")
        names = [name if name in rows else name.strip().removeprefix("/") for name in names]
        if len(names) > 2 or not set(names) <= set(rows):
            raise InputError(f"it has no array {quote(request.array)}; give --input-array one of {held}")
        return [rows[name] for name in names]
    real = {name: array for name, array in rows.items() if array.is_real}
    found = [[array] for array in rows.values() if array.is_complex]
    found += [[real[i], real[q]] for i, q in rail_pairs(list(real))]
    found += [[a] for a in real.values() if len(a.axes) > 1 and 2 in a.shape and max(a.shape) > 16]
    if len(found) == 1 or len(rows) == 1:
        return found[0] if found else list(rows.values())
    likely = list(dict.fromkeys([array.name for group in found for array in group] + list(rows)))
    held = listed(likely, (rows[name].summary for name in likely))
    two = ", or two as I,Q" if len(real) > 1 else ""
    raise InputError(f"it holds {held}; choose one with --input-array{two}")


def _player(chosen: list[Array], request: Request) -> tuple[Datatype, Callable[[], Iterator[Bytes]]]:
    array, name = chosen[0], quote(chosen[0].name) if chosen[0].name else "its array"
    if len(chosen) == 2 and not (array.is_real and chosen[1].is_real and array.shape == chosen[1].shape):
        raise InputError("I and Q must be real arrays of one shape; choose others with --input-array")
    along, *others = array.axes
    index: list[Any] = [0] * len(array.shape)
    rails: int | None = None  # the axis of I and Q
    if array.is_real and len(chosen) == 1:
        if not others and not request.datatype:
            raise InputError(f"{name} is real, not I and Q; if those alternate in it, give --format cf32")
        rails = next((axis for axis in reversed(others) if array.shape[axis] == 2), None)
        if others and rails is None:
            raise InputError(f"{name}{array.summary} has no axis of I and Q; save it as I + 1j * Q")
        others = [axis for axis in others if axis != rails]
    if len(others) > 1 or (others and array.shape[others[0]] > MAX_CHANNELS):
        raise InputError(f"{name}{array.summary} is no stream of samples; save them joined in one row")
    count = array.shape[others[0]] if others else 1
    joined = ", or if they are buffers of one stream, save them joined in one row"
    channel = request.channel_of(count, f" of {array.shape[along]:,} samples", joined)
    if others:
        index[others[0]] = channel
    if rails is not None:
        index[rails] = slice(None)
    value = array.dtype[array.parts[0]] if array.parts else array.dtype
    # Wider integers are what NumPy makes of counts unasked, and say nothing of the full scale.
    datatype = Datatype(value.kind, value.itemsize) if value.kind in "iu" and value.itemsize <= 2 else CF32
    sources = [each.load() for each in chosen]
    return datatype, partial(_blocks, array, sources, index, rails, datatype)


def _blocks(
    array: Array, sources: list[Any], index: list[Any], rails: int | None, datatype: Datatype
) -> Iterator[Bytes]:
    along = array.axes[0]
    for start in range(0, array.shape[along], array.step):
        here = (*index[:along], slice(start, start + array.step), *index[along + 1 :])
        block, *second = (np.asarray(source[here]) for source in sources)
        if second:
            block = np.stack([block, *second], axis=1)
        elif array.parts:
            block = np.stack([block[part] for part in array.parts], axis=1)
        elif array.is_complex:
            block = np.stack([block.real, block.imag], axis=1)
        elif rails is not None and rails < along:
            block = block.T
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.array(block, datatype.dtype, order="C").reshape(-1)
        values = values[: values.size // 2 * 2]
        for at in range(0, values.size, 2 * BLOCK_SAMPLES):
            yield values[at : at + 2 * BLOCK_SAMPLES].view(np.uint8)


def _facts(arrays: list[Array], chosen: str) -> tuple[float | None, float | None]:
    """From the chosen array's attributes, or else its group's, and so outwards; last from anywhere."""
    found = []
    for array in arrays:
        group, key = re.fullmatch(r"(?s)(.*[./]|)(.*)", array.name).groups()  # type: ignore[union-attr]
        if array.is_real and math.prod(array.shape) == 1 and is_fact(key):
            nearness = len(group) if (chosen + "/").startswith(group) else -1
            found.append((nearness, key, float(np.ravel(array.load()[(0,) * len(array.shape)])[0])))
    rate = carrier = None
    for level in sorted({nearness for nearness, _, _ in found}, reverse=True):
        facts = read_facts((key, value) for nearness, key, value in found if nearness == level)
        rate, carrier = rate or facts[0], carrier or facts[1]
    return rate, carrier
