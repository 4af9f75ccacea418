"""HDF5 files, and so MATLAB's of version 7.3. Nothing outside the file is followed or loaded."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from itertools import islice
from typing import Any

import h5py
import numpy as np

from hw.errors import InputError
from hw.recording.arrays import Array
from hw.recording.entry import MAX_MEMBERS, Entry, seekable
from hw.recording.facts import is_fact
from hw.recording.sources import BLOCK_SAMPLES
from hw.support.text import quote

MAX_CHUNK_BYTES = 256 << 20
MAX_RATIO = 10_000
"""Of a dataset's size to its file's. Deflate gives 1032 at most; a dataset that was never written, any."""
_OWN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}
"""Those built into h5py. For any other, HDF5 would look for a plug-in."""
_OUTSIDE = "lies in another file, which is never followed; name that file"


def hdf5_arrays(entry: Entry, stack: ExitStack) -> list[Array]:
    """The datasets, and as arrays of one number the attributes that may be a rate or carrier."""
    source = entry.path or seekable(entry, stack)
    file = stack.enter_context(h5py.File(source, "r", **({"locking": False} if entry.path else {})))
    if _text(file, "format") == b"oddm frames":
        raise InputError(
            "it holds the frames that --export wrote, not samples; give it to --channel to replay its "
            "paths, and keep samples with --record"
        )
    arrays, outside = list(_attributes(file, "")), []
    groups, seen, room = [("", file)], {file["/"].id}, MAX_MEMBERS
    for prefix, group in groups:
        for key in islice(group, room):
            name, link, room = prefix + str(key), group.get(key, getlink=True), room - 1
            if isinstance(link, h5py.ExternalLink):
                outside.append(name)
            if not isinstance(link, h5py.HardLink) or key == "#subsystem#":
                continue
            item = group[key]
            arrays += _attributes(item, name + "/")
            if isinstance(item, h5py.Group) and item.id not in seen:
                seen.add(item.id)
                groups.append((name + "/", item))
            elif isinstance(item, h5py.Dataset) and _holds_numbers(item):
                along = max(range(item.ndim), key=item.shape.__getitem__, default=0)
                chunk = item.chunks[along] if item.chunks else 1
                step = 2 * chunk * max(1, BLOCK_SAMPLES // (2 * chunk))
                load = partial(_checked, item, name, file.id.get_filesize())
                arrays.append(Array(name, item.shape, item.dtype, load, step))
    if outside and not any(array.axes for array in arrays):
        raise InputError(f"{quote(outside[0])} {_OUTSIDE}")
    return arrays


def _holds_numbers(dataset: Any) -> bool:
    is_other = _text(dataset, "MATLAB_class") in (b"char", b"logical") or "MATLAB_empty" in dataset.attrs
    return not (is_other or dataset.shape is None or dataset.dtype.hasobject or dataset.dtype.itemsize > 64)


def _checked(dataset: Any, name: str, file_bytes: int) -> Any:
    plan, size = dataset.id.get_create_plist(), dataset.dtype.itemsize
    if dataset.is_virtual or dataset.external:
        raise InputError(f"{quote(name)} {_OUTSIDE}")
    if any(plan.get_filter(i)[0] not in _OWN_FILTERS for i in range(plan.get_nfilters())):
        raise InputError(f"{quote(name)} is compressed by a plug-in; save it with gzip, or uncompressed")
    if math.prod(dataset.chunks or ()) * size > MAX_CHUNK_BYTES:
        raise InputError(
            f"{quote(name)} has chunks over the limit of {MAX_CHUNK_BYTES >> 20} MiB; save it in smaller ones"
        )
    if math.prod(dataset.shape) * size > MAX_RATIO * file_bytes:
        raise InputError(f"{quote(name)} is far larger than what was written of it; save it again")
    return dataset


def _attribute(item: Any, key: str, kinds: str) -> Any:
    """A single value of one of NumPy's `kinds`. Strings of any length are left: damaged, they hang HDF5."""
    if key not in item.attrs:
        return None
    stored = item.attrs.get_id(key)
    is_single = stored.shape is not None and math.prod(stored.shape) == 1
    is_fit = is_single and stored.dtype.kind in kinds and stored.dtype.itemsize <= 64
    return np.ravel(item.attrs[key])[0] if is_fit else None


def _text(item: Any, key: str) -> bytes | None:
    return _attribute(item, key, "S")


def _attributes(item: Any, prefix: str) -> Iterator[Array]:
    for key in islice(item.attrs, MAX_MEMBERS):
        if is_fact(str(key)) and (value := _attribute(item, key, "fiu")) is not None:
            yield Array(prefix + key, (), value.dtype, partial(np.asarray, value))
