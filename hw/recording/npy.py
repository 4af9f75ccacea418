"""NumPy's .npy, alone or in an .npz. Nothing is unpickled."""

import io
import math
import tokenize
import warnings
from contextlib import ExitStack
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from hw.errors import InputError
from hw.recording.arrays import Array
from hw.recording.entry import Entry, damage_errors, seekable

MAX_HEADER_BYTES = 10_000
PICKLED = (
    "it holds Python objects, and loading those could run any code; "
    "save the samples as one complex array, joined with numpy.concatenate"
)


def npy_array(entry: Entry, name: str, stack: ExitStack) -> Array:
    errors = SyntaxError, TypeError, IndexError, tokenize.TokenError
    with entry.open() as file, damage_errors("its NumPy header", *errors), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about headers that Python 2 wrote
        head = io.BytesIO(file.read(MAX_HEADER_BYTES))
        is_first = npy_format.read_magic(head) == (1, 0)
        read = npy_format.read_array_header_1_0 if is_first else npy_format.read_array_header_2_0
        shape, fortran, dtype = read(head)
        offset = head.tell()
        end = offset + math.prod(shape) * dtype.itemsize
        if min(shape, default=0) < 0 or len(shape) > 32 or end > 2**62:
            raise ValueError("no shape")

    def load() -> Any:
        if end > (entry.size or end):
            raise InputError("its NumPy array is cut short; copy or save it again")
        stored = sorted(array.axes, reverse=fortran)
        if stored and stored[0] == array.axes[0] and (end - offset) // shape[stored[0]] <= 64:
            return _Rows(stack.enter_context(entry.open()), offset, array, fortran)
        return np.memmap(seekable(entry, stack), dtype, "r", offset, shape, "F" if fortran else "C")

    array = Array(name, shape, dtype, load)
    return array


class _Rows:
    """An array that is stored one short row a sample, and so can be streamed, packed or not."""

    def __init__(self, file: IO[bytes], offset: int, array: Array, fortran: bool) -> None:
        self._file, self._offset, self._array, self._fortran = file, offset, array, fortran

    def __getitem__(self, index: tuple[Any, ...]) -> np.ndarray:
        array, along = self._array, self._array.axes[0]
        start, stop, _ = index[along].indices(array.shape[along])
        row_bytes = math.prod(array.shape) // array.shape[along] * array.dtype.itemsize
        shape = (*array.shape[:along], stop - start, *array.shape[along + 1 :])
        self._file.seek(self._offset + start * row_bytes)
        values = np.frombuffer(self._file.read((stop - start) * row_bytes), array.dtype)
        rows = values.reshape(shape, order="F" if self._fortran else "C")
        return rows[(*index[:along], slice(None), *index[along + 1 :])]


def npy_header(samples: int) -> bytes:
    """For complex64. NumPy leaves room in it, so its length does not grow with the count."""
    header = io.BytesIO()
    npy_format.write_array_header_1_0(header, {"descr": "<c8", "fortran_order": False, "shape": (samples,)})
    return header.getvalue()
