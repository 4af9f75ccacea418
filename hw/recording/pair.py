"""The files of a SigMF recording, found from any one of them or from their collection."""

from contextlib import ExitStack
from dataclasses import replace

import hw.recording.kinds as kinds
from hw.errors import InputError
from hw.recording.archive import DECOMPRESSORS, decompressed
from hw.recording.entry import Entry, listed
from hw.recording.layout import Layout, Request
from hw.recording.metadata import Metadata, collection_streams
from hw.recording.names import COMPRESSED, DATA, META, ends_with, sigmf_base


def sigmf_metadata(entry: Entry) -> Entry | None:
    """`entry` itself, or the metadata beside it that names it."""
    if ends_with(entry.name, META):
        return entry
    if ends_with(entry.name, DATA):
        return entry.beside(sigmf_base(entry.name) + META)
    if meta := entry.neighbour(entry.name.rpartition(".")[0] + META, entry.name + META):
        with meta.open() as file:
            return meta if f'"{entry.name}"'.encode(errors="replace") in file.read(kinds.HEAD_BYTES) else None
    return None


def open_sigmf(meta: Entry, stack: ExitStack, request: Request) -> Layout:
    with meta.open() as file:
        metadata = Metadata(file, meta.size)
    name = metadata.dataset or meta.name.rpartition(".")[0].removesuffix(META) + DATA
    data = meta.neighbour(name, *(name + ending for ending in COMPRESSED))
    if data is None:
        raise InputError(f"its samples are missing; put {name} beside it")
    with data.open() as file:
        kind = kinds.kind_of(file.read(kinds.HEAD_BYTES))
    if kind in DECOMPRESSORS:
        data = decompressed(data, kind, stack)
    return replace(metadata.layout(data.size, request.without_array()), file=stack.enter_context(data.open()))


def open_collection(entry: Entry, stack: ExitStack, request: Request) -> Layout:
    with entry.open() as file:
        names = collection_streams(file)
    name = sigmf_base(names[request.channel_of(len(names), f", {listed(names)}")])
    if meta := entry.beside(name + META):
        return open_sigmf(meta, stack, replace(request, channel=None))
    raise InputError(f"its recording {listed([name])} is missing; put that beside it")
