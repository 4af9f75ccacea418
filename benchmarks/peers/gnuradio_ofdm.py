"""GNU Radio's stock OFDM modem, uncoded QPSK with a CRC-32. It runs under the system's own Python.

gnuradio_ofdm.py send FILE PACKETS BYTES    writes cf32 samples
gnuradio_ofdm.py receive FILE               prints the packets that arrived intact, and the CPU seconds
"""

import random
import sys
import time

import numpy as np
from gnuradio import blocks, digital, gr

MODEM = {"fft_len": 64, "cp_len": 16, "bps_payload": 2, "packet_length_tag_key": "length"}
PAUSE_SAMPLES = 160


def send(path: str, packets: int, size: int) -> None:
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_b(list(random.Random(1).randbytes(packets * size)))
    graph.connect(
        source, blocks.stream_to_tagged_stream(1, 1, size, "length"), digital.ofdm_tx(**MODEM), sink
    )
    graph.run()
    bursts = np.array(sink.data(), np.complex64).reshape(packets, -1)
    np.pad(bursts, ((0, 0), (0, PAUSE_SAMPLES))).tofile(path)


def receive(path: str) -> None:
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.file_source(gr.sizeof_gr_complex, path), digital.ofdm_rx(**MODEM), sink)
    start = time.process_time()
    graph.run()
    cpu_s = time.process_time() - start
    print(sum(str(tag.key) == "length" for tag in sink.tags()), cpu_s)


if __name__ == "__main__":
    if sys.argv[1] == "send":
        send(sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))
    else:
        receive(sys.argv[2])
