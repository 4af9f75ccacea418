"""A header of GNU Radio's File Meta Sink, with the keys and types that version 3.10 writes."""

import struct


def gnuradio_header(data_bytes, time_s):
    def dictionary(**values):
        keys = (b"\x09\x07\x02" + struct.pack(">H", len(key)) + key.encode() for key in values)
        return b"".join(map(bytes.__add__, keys, values.values())) + b"\6"

    extras = dictionary(rx_freq=struct.pack(">Bd", 4, 915e6))
    fixed = dictionary(
        strt=struct.pack(">BQ", 11, 149 + len(extras)),
        bytes=struct.pack(">BQ", 11, data_bytes),
        rx_time=struct.pack(">BIBQBd", 12, 2, 11, 1_700_000_000, 4, time_s),
        cplx=b"\0",
        type=struct.pack(">Bi", 3, 5),
        size=struct.pack(">Bi", 3, 8),
        rx_rate=struct.pack(">Bd", 4, 2e6),
        version=struct.pack(">Bi", 3, 0),
    )
    return fixed + extras
