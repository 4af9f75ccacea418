"""How one complex sample is stored, and its conversion to and from complex64."""

import re
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hw.errors import InputError
from hw.radio import Samples
from hw.support.text import quote

Bytes: TypeAlias = NDArray[np.uint8]

FORMAT_REMEDY = "give --format cf32, cf64, ci16, ci8 or cu8"

_SIGMF_NAME = re.compile(r"c(f32|f64|i32|i16|u32|u16|i8|u8)(_le|_be)?")
_OTHER_NAMES = {
    "fc32": "cf32",
    "fc64": "cf64",
    "cs32": "ci32",
    "cs16": "ci16",
    "sc16": "ci16",
    "cs8": "ci8",
    "sc8": "ci8",
    "complex64": "cf32",
    "complex128": "cf64",
}


@dataclass(frozen=True)
class Datatype:
    """I and then Q, each of `width` bytes. Integers span -1 to 1, and unsigned ones are offset by half."""

    kind: str
    """`f`, `i` or `u`, as in NumPy."""
    width: int
    big_endian: bool = False
    bits: int | None = None
    """Those that an integer uses, if not all."""

    def __str__(self) -> str:
        """As `--format` takes it."""
        if self == _SC16Q11:
            return "sc16q11"
        return f"c{self.kind}{8 * self.width}{'_be' * self.big_endian}"

    @property
    def sample_bytes(self) -> int:
        return 2 * self.width

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(f"{'>' if self.big_endian else '<'}{self.kind}{self.width}")

    @property
    def _full_scale(self) -> float:
        return 2.0 ** ((self.bits or 8 * self.width) - 1)

    def decode(self, raw: Bytes, swap_iq: bool = False) -> Samples:
        """Whole samples from their bytes. Native float32 is not copied."""
        if self.width == 3:
            return Datatype(self.kind, 4, self.big_endian).decode(self._widen(raw), swap_iq)
        with np.errstate(over="ignore", invalid="ignore"):
            values = raw.view(self.dtype).astype(np.float32, copy=False)
        if self.kind == "u":
            values -= self._full_scale
        if self.kind != "f":
            values *= 1 / self._full_scale
        if swap_iq:
            values[0::2], values[1::2] = values[1::2], values[0::2].copy()
        return values.view(np.complex64)

    def encode(self, samples: Samples) -> Bytes:
        """The bytes of `samples`. Integers are rounded and clipped, and hold NaN as zero."""
        values = np.ascontiguousarray(samples, np.complex64).reshape(-1).view(np.float32)
        if self.kind == "f":
            return values.astype(self.dtype, copy=False).view(np.uint8)
        scale = self._full_scale
        levels: NDArray[np.floating] = values.astype(np.float32 if self.width <= 2 else np.float64)
        levels[np.isnan(levels)] = 0
        np.clip(levels, -1, 1 - 1 / scale, out=levels)
        levels *= scale
        np.rint(levels, out=levels)
        if self.kind == "u":
            levels += scale
        return levels.astype(self.dtype).view(np.uint8)

    def _widen(self, raw: Bytes) -> Bytes:
        """24-bit values as 32-bit ones with a low byte of zero."""
        wide = np.zeros((raw.size // 3, 4), np.uint8)
        first = 0 if self.big_endian else 1
        wide[:, first : first + 3] = raw.reshape(-1, 3)
        return wide.reshape(-1)


CF32 = Datatype("f", 4)
_SC16Q11 = Datatype("i", 2, bits=12)  # bladeRF's


def find_datatype(name: str) -> Datatype | None:
    """What SigMF, UHD, SoapySDR, bladeRF or NumPy calls `name`: little-endian unless it ends `_be`."""
    name = name.strip().lower()
    if name == "sc16q11":
        return _SC16Q11
    match = _SIGMF_NAME.fullmatch(_OTHER_NAMES.get(name, name))
    return Datatype(match[1][0], int(match[1][1:]) // 8, match[2] == "_be") if match else None


def parse_datatype(name: str) -> Datatype:
    datatype = find_datatype(name)
    if datatype is None:
        raise InputError(f"unknown sample format {quote(name)}; {FORMAT_REMEDY}")
    return datatype
