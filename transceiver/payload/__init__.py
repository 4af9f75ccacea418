"""What a link carries: test bits under any code, a file or datagrams. See docs/data.md.

Its names are imported on first use, so that a link loads only what it carries.
"""

from typing import TYPE_CHECKING, Any

from hw import lazy_name

if TYPE_CHECKING:
    from transceiver.payload.datagrams import DatagramSink, DatagramSource
    from transceiver.payload.filesink import FileSink
    from transceiver.payload.filesource import FileSource
    from transceiver.payload.sorter import AnySink
    from transceiver.payload.testbits import CodedBitsSink, CodedBitsSource

__all__ = [
    "AnySink",
    "CodedBitsSink",
    "CodedBitsSource",
    "DatagramSink",
    "DatagramSource",
    "FileSink",
    "FileSource",
]

_HOMES = {
    "transceiver.payload.datagrams": ("DatagramSink", "DatagramSource"),
    "transceiver.payload.filesink": ("FileSink",),
    "transceiver.payload.filesource": ("FileSource",),
    "transceiver.payload.sorter": ("AnySink",),
    "transceiver.payload.testbits": ("CodedBitsSink", "CodedBitsSource"),
}


def __getattr__(name: str) -> Any:
    return lazy_name(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return __all__
