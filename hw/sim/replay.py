"""A measured channel: the paths of each frame in an exported HDF5 file. docs/exports.md has its layout."""

import hashlib
import math
import pathlib
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hw.errors import InputError
from hw.sim.pathfile import MAX_DELAY_S, MAX_PATHS
from hw.support.files import file_errors

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

FORMAT, VERSION = "oddm frames", 1
MOST_FRAMES = 100_000
"""Those beyond are not played."""
_LARGEST_CHUNK = 1 << 22
_COLUMNS = {"gain": "cf", "delay_s": "f", "doppler_hz": "f"}
_REMEDY = "make one with --export FILE.h5"


@dataclass(frozen=True, eq=False)
class Replay:
    """The arrays are (frames, paths), with a gain of 0 where a frame has fewer paths."""

    gains: Complexes
    """At the start of the frame's grid. They are scaled to a mean power gain of 1."""
    delays_s: Reals
    dopplers_hz: Reals
    frame_s: float
    grid_start_s: float
    offset_hz: float
    """What was taken out of the Dopplers, as the offset between the two radios' carriers."""
    digest: str
    echo_s: float
    fastest_hz: float
    """These two leave out the outermost 0.1 % of the power, where noise makes paths."""

    def row(self, frame: int) -> tuple[Complexes, Reals, Reals]:
        """A frame's gains, delays and Dopplers. After the last one, the first comes again."""
        frame %= len(self.gains)
        used = self.gains[frame] != 0
        return self.gains[frame, used], self.delays_s[frame, used], self.dopplers_hz[frame, used]


def load_replay(name: str) -> Replay:
    with file_errors("read", name):
        path = pathlib.Path(name).absolute()
        status = path.stat()
    try:
        return _load(path, status.st_mtime_ns, status.st_size)
    except InputError as error:
        raise InputError(f"{name} {error}") from None
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError):
        raise InputError(f"{name} is a damaged HDF5 file, or was cut short; {_REMEDY}") from None


@lru_cache(maxsize=2)
def _load(path: pathlib.Path, changed: int, size: int) -> Replay:
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        if file.attrs.get("format") not in (FORMAT, FORMAT.encode()):
            raise InputError(f"is an HDF5 file, but no export of frames; {_REMEDY}")
        if file.attrs["version"] > VERSION:
            raise InputError("is of a later version than this oddm reads; upgrade oddm")
        gains, delays, dopplers = (_column(file, name, kinds) for name, kinds in _COLUMNS.items())
        frame_s, grid_start_s, symbol_rate_hz = (
            float(file.attrs[name]) for name in ("frame_s", "grid_start_s", "symbol_rate_hz")
        )
        spacing_hz = float(file.attrs.get("spacing_hz", math.inf))
    if not (0 <= grid_start_s < frame_s and 1e-7 <= frame_s <= 1e5 and 1 <= symbol_rate_hz <= 1e10):
        raise InputError(f"gives frames an impossible length or rate; {_REMEDY}")
    if not gains.shape == delays.shape == dopplers.shape:
        raise InputError(f"has gains, delays and Dopplers of different shapes; {_REMEDY}")
    sizes = np.nan_to_num(abs(gains), posinf=0)
    used = sizes > max(1e-12 * sizes.max(initial=0), 1e-300)
    if not used.any():
        raise InputError("holds no paths; export a run in which frames arrive")
    gains, delays, dopplers = (np.where(used, x, 0)[used.any(axis=1)] for x in (gains, delays, dopplers))
    if not (np.all((delays >= 0) & (delays <= MAX_DELAY_S)) and np.all(abs(dopplers) <= 1e9)):
        raise InputError(f"has a path with a delay outside 0 to {MAX_DELAY_S:g} s, or no possible Doppler")

    gains /= abs(gains).max()
    powers = abs(gains) ** 2
    offset_hz = float(np.average(dopplers, weights=powers))
    offset_hz *= abs(offset_hz) > spacing_hz / 4  # The pilots follow no Doppler beyond that.
    dopplers -= offset_hz * (gains != 0)
    energy = _mean_energy(gains, delays * symbol_rate_hz, dopplers * (frame_s - grid_start_s))
    if energy < 1e-9 * powers.sum(axis=1).mean():
        raise InputError(f"has paths that cancel each other; {_REMEDY}")
    gains /= math.sqrt(energy)
    digest = hashlib.sha256(b"".join(x.tobytes() for x in (powers, np.angle(gains), delays, dopplers)))
    extents = (_extent(x, powers) for x in (delays, abs(dopplers)))
    return Replay(
        gains, delays, dopplers, frame_s, grid_start_s, offset_hz, digest.hexdigest()[:16], *extents
    )


def _column(file: Any, name: str, kinds: str) -> NDArray:
    """A dataset of `/paths`, if it lies in this very file."""
    for link in ("paths", f"paths/{name}"):
        if not isinstance(file.get(link, getlink=True), h5py.HardLink):
            raise InputError(f"has no /{link}; {_REMEDY}")
    data = file["paths"][name]
    if not isinstance(data, h5py.Dataset) or data.is_virtual or data.external:
        raise InputError(f"does not hold /paths/{name} itself; {_REMEDY}")
    if data.ndim != 2 or data.dtype.kind not in kinds or math.prod(data.chunks or ()) > _LARGEST_CHUNK:
        raise InputError(f"has no table of frames by paths in /paths/{name}; {_REMEDY}")
    if data.shape[1] > MAX_PATHS:
        raise InputError(
            f"has {data.shape[1]} paths a frame and the limit is {MAX_PATHS}; keep the strongest"
        )
    with np.errstate(invalid="ignore"):
        return np.asarray(data[:MOST_FRAMES], complex if "c" in kinds else float)


def _mean_energy(gains: Complexes, delays: Reals, dopplers: Reals) -> float:
    """The power gain of up to 1000 of the frames, with delays in symbols and Dopplers in bins."""
    step = -(-len(gains) // 1000)
    gains, delays, dopplers = gains[::step], delays[::step], dopplers[::step]
    middles = gains * np.exp(1j * np.pi * dopplers)
    overlap = np.sinc(delays[:, :, None] - delays[:, None]) * np.sinc(
        dopplers[:, :, None] - dopplers[:, None]
    )
    return float(np.einsum("fp,fpq,fq->", middles.conj(), overlap, middles).real / len(gains))


def _extent(values: Reals, powers: Reals) -> float:
    return float(np.quantile(values, 0.999, weights=powers, method="inverted_cdf"))
