"""The window on the default profile, paced: redraws a second, frames lost, and memory against time.

Run it with `python -m benchmarks.window [SECONDS]`, on a screen or with QT_QPA_PLATFORM=offscreen.
It exits with status 1 below 20 redraws a second, if a frame is lost, or if memory keeps growing.
"""

import os
import statistics
import sys
import time

import psutil
from PyQt5.QtCore import QTimer

from benchmarks.link import SETTINGS
from gui.application import open_window, show_until_closed
from transceiver import run_link

SECONDS = 20.0
LEAST_REDRAWS = 20
MEMORY_S = 300
"""The shortest run whose memory is judged: it takes a minute to fill the plots."""
MOST_GROWTH = 1.05
PARTS, SAMPLES_A_PART = 10, 5


def main(seconds: float = SECONDS) -> int:
    run_link(SETTINGS.replace(frames=2))  # Loads the kernels.
    window = open_window(None, SETTINGS.replace(duration=None, calibration=False))
    window.resize(1366, 768)
    window.runner.ended.connect(window.close_soon)
    process, timer = psutil.Process(), QTimer()
    megabytes: list[float] = []

    def sample() -> None:
        megabytes.append(process.memory_info().rss / 1e6)
        if len(megabytes) == PARTS * SAMPLES_A_PART:
            window.runner.stop()

    timer.timeout.connect(sample)
    timer.start(round(1000 * seconds / PARTS / SAMPLES_A_PART))
    drawing_s, cpu_s = time.thread_time(), time.process_time()
    show_until_closed(window)
    drawing_s, cpu_s = time.thread_time() - drawing_s, time.process_time() - cpu_s

    end = window.runner.snapshot
    if end.error:
        raise end.error
    summary, rate = end.summary, window.rate
    lost = summary.frames_dropped + summary.frames_missed
    size = len(megabytes) // PARTS
    medians = [statistics.median(megabytes[part * size : (part + 1) * size]) for part in range(PARTS)]
    growth = medians[-1] / medians[2]
    print(
        f"profile {SETTINGS.profile}, EVA at 500 km/h, 14 dB, {os.cpu_count()} cores, {summary.wall_s:.0f} s"
    )
    print(f"{rate.mean:.1f} redraws a second, {1e3 * drawing_s / rate.redraws:.1f} ms of CPU time each")
    print(f"{cpu_s / summary.wall_s:.2f} cores in use, {drawing_s / cpu_s:.0%} of it by the window")
    print(
        f"{summary.frames_received} frames received, {summary.frames_dropped} dropped, "
        f"{summary.frames_missed} missed; {summary.overflows} overflows, {summary.underflows} underflows"
    )
    print("MB in each tenth:", *(f"{median:.0f}" for median in medians), f"(last over third: {growth:.3f})")
    return int(rate.mean < LEAST_REDRAWS or lost > 0 or (seconds >= MEMORY_S and growth > MOST_GROWTH))


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:2])))
