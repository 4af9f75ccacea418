"""Each frame's figures, paths and arrays as a row of HDF5 datasets."""

import dataclasses
import json
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from transceiver.estimate.paths import MOST_PATHS
from transceiver.export.columns import ARRAYS, COLUMNS, TEXTS, VERSION
from transceiver.export.staging import StagedFile
from transceiver.modem.result import Frame
from transceiver.settings import Settings

FORMAT = "oddm frames"
PATHS = {"gain": "complex64", "delay_s": "float64", "doppler_hz": "float64"}
CHUNK_BYTES = 4096
_GAPS = {"f": np.nan, "c": complex(np.nan, np.nan), "i": -1, "S": b""}


class Hdf5Writer:
    """It keeps to what every HDF5 since 1.8 reads: numbers, pairs of them, and strings of fixed length."""

    def __init__(self, path: Path, overwrite: bool, settings: Settings) -> None:
        self._staged = StagedFile(path, overwrite)
        self._file = h5py.File(self._staged, "w", libver=("earliest", "v108"), rdcc_nbytes=0)
        self._datasets: dict[str, Any] = {}
        self._count = 0
        try:
            self._file.attrs.update(_attributes(settings))
            for name in COLUMNS:
                self._create(f"frames/{name}", "S8" if name in TEXTS else "float64", ())
            for name, dtype in PATHS.items():
                self._create(f"paths/{name}", dtype, (MOST_PATHS,))
            for name, shape in _shapes(settings).items():
                self._create(f"arrays/{name}", ARRAYS[name][0], shape)
            self._commit()
        except BaseException:
            self.close()
            raise

    def _create(self, name: str, dtype: str, shape: tuple[int, ...]) -> None:
        """Rows of whole numbers begin empty, and widen to the longest that comes. `shape` is their chunk."""
        kind, size = np.dtype(dtype).kind, np.dtype(dtype).itemsize * int(np.prod(shape))
        self._datasets[name] = self._file.create_dataset(
            name,
            (0, 0) if kind == "i" else (0, *shape),
            dtype,
            maxshape=(None, None) if kind == "i" else (None, *shape),
            chunks=(max(1, CHUNK_BYTES // size), *shape),
            fillvalue=None if kind == "S" else np.array(_GAPS[kind], dtype),
        )

    def write(self, frames: Sequence[Frame]) -> None:
        for name, dataset in self._datasets.items():
            self._append(dataset, [_value(frame, *name.split("/")) for frame in frames])
        self._count += len(frames)
        self._commit()

    def _append(self, dataset: Any, rows: list[Any]) -> None:
        dtype, shape = dataset.dtype, dataset.shape[1:]
        if dtype.kind == "i":
            shape = (max(*shape, *(0 if row is None else len(row) for row in rows)),)
        block = np.full((len(rows), *shape), _GAPS[dtype.kind], dtype)
        for index, row in enumerate(rows):
            if row is not None:
                block[(index, slice(len(row))) if shape else index] = row
        dataset.resize((self._count + len(rows), *shape))
        if block.size:
            dataset[self._count :] = block

    def _commit(self) -> None:
        self._file.flush()
        self._staged.commit()

    def close(self) -> None:
        """Each `write` leaves the file complete, so there is nothing to add."""
        try:
            self._file.close()
        finally:
            self._staged.close()


def _value(frame: Frame, group: str, name: str) -> Any:
    if group == "paths":
        return [getattr(path, name) for path in frame.paths or ()]
    return getattr(frame, name) if group == "frames" else ARRAYS[name][1](frame)


def _shapes(settings: Settings) -> dict[str, tuple[int, ...]]:
    format = settings.frame_format
    cells = format.content_cells
    shapes: dict[str, tuple[int, ...]] = {
        "symbols": (cells,),
        "variance": (cells,),
        "bits": (2 * cells,),
        "sent_bits": (2 * cells,),
        "message": (cells // 4,),
        "taps": (format.n, format.taps),
    }
    if format.layout.has_pilot_block:
        shapes |= {"received": (format.n, format.data_rows + format.taps - 1), "noise": ()}
    return shapes


def _attributes(settings: Settings) -> dict[str, object]:
    format, rate_hz = settings.frame_format, settings.symbol_rate_hz
    values = {field.name: getattr(settings, field.name) for field in dataclasses.fields(settings)}
    return {
        "format": np.bytes_(FORMAT),
        "version": VERSION,
        "created": np.bytes_(datetime.now(UTC).isoformat(timespec="seconds")),
        "settings": np.bytes_(json.dumps(values)),
        "frequency_hz": settings.frequency_hz,
        "sample_rate_hz": settings.sample_rate_hz,
        "symbol_rate_hz": rate_hz,
        "spacing_hz": settings.spacing_hz,
        "frame_s": format.symbols / rate_hz,
        "grid_start_s": format.grid_start / rate_hz,
    }
