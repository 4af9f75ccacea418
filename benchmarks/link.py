"""The default profile against real time: transmitter, simulated EVA radio and receiver together, unpaced.

Run it with `python -m benchmarks.link`. It exits with status 1 if the link is slower than real time.
"""

import statistics
import sys
import time

from transceiver import Settings, run_link

RUNS = 3
SETTINGS = Settings(
    channel="eva", speed=500, snr=14, tx_radio="sim:ppm=24", rx_radio="sim:ppm=-24", seed=1, duration=5
)


def main() -> int:
    run_link(SETTINGS.replace(frames=2))  # Loads the kernels, so that the CPU time below is streaming alone.
    print(
        f"profile {SETTINGS.profile}, EVA at 500 km/h, 14 dB, 48 ppm apart, {SETTINGS.worker_count} workers"
    )
    factors = []
    for _ in range(RUNS):
        cpu_s = time.process_time()
        summary = run_link(SETTINGS)
        cpu_s = time.process_time() - cpu_s
        factors.append(summary.signal_s / summary.wall_s)
        print(
            f"{factors[-1]:.2f} times real time, {cpu_s / summary.signal_s:.2f} CPU s a second of signal, "
            f"{summary.frames_received} of {summary.frames_sent} frames, BER {summary.ber:.2e}"
        )
    print(f"median: {statistics.median(factors):.2f} times real time")
    return int(statistics.median(factors) < 1)


if __name__ == "__main__":
    sys.exit(main())
