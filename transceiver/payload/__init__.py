"""What a link carries: test bits under any code, a file or datagrams. See docs/data.md."""

import numpy as np

from transceiver.coding import erasure, framecode
from transceiver.coding.llrs import content_llrs
from transceiver.payload.datagrams import DatagramSink, DatagramSource
from transceiver.payload.endpoint import Endpoint, parse_endpoint
from transceiver.payload.filesink import FileSink
from transceiver.payload.filesource import FileSource, default_rounds
from transceiver.payload.sorter import AnySink
from transceiver.payload.testbits import CodedBitsSink, CodedBitsSource
from transceiver.waveform.qam import SoftSymbols

__all__ = [
    "AnySink",
    "CodedBitsSink",
    "CodedBitsSource",
    "DatagramSink",
    "DatagramSource",
    "Endpoint",
    "FileSink",
    "FileSource",
    "default_rounds",
    "parse_endpoint",
    "warm_up",
]


def warm_up() -> None:
    """Compile or load every kernel that the sources and sinks use. Call it before a radio starts."""
    framecode.warm_up()
    erasure.warm_up()
    for qam in (4, 16):
        content_llrs(SoftSymbols(np.ones(1, np.complex64), np.ones(1, np.float32)), qam)
