"""`oddm rx --profile paper --in FILE` on the reference case, run as a user runs it."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from benchmarks.cases import Case

ROUNDS = 7
TEN_TIMES = "512x640"
CORES = sorted(os.sched_getaffinity(0))[:2] if hasattr(os, "sched_getaffinity") else []


@contextmanager
def _started(recording: Path, *options: str, cores: list[int] = CORES) -> Iterator[subprocess.Popen[str]]:
    command = [sys.executable, "-m", "transceiver", "rx", "--profile", "paper", "--in", recording, "--json"]
    with subprocess.Popen(
        [*command, *options],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=(lambda: os.sched_setaffinity(0, cores)) if cores else None,
    ) as process:
        yield process


def _summary(process: subprocess.Popen[str], frames: int | None) -> dict[str, Any]:
    out, errors = process.communicate()
    assert process.returncode == 0, errors
    summary = json.loads(out)
    assert frames in (None, summary["frames_received"]), (
        f"only {summary['frames_received']} of {frames} frames came"
    )
    return summary


def receive(recording: Path, frames: int | None, *options: str, cores: list[int] = CORES) -> dict[str, Any]:
    with _started(recording, *options, cores=cores) as process:
        return _summary(process, frames)


def side_by_side(recording: Path, frames: int) -> float:
    """The speeds of two processes with a core each, added. They share nothing but the machine."""
    with _started(recording, cores=CORES[:1]) as first, _started(recording, cores=CORES[1:]) as second:
        return sum(_summary(process, frames)["real_time_factor"] for process in (first, second))


def peak_mib(recording: Path, frames: int) -> float:
    peak = 0
    with _started(recording, "--frames", str(frames)) as process:
        watched = psutil.Process(process.pid)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, watched.memory_info().rss)
            time.sleep(0.01)
        _summary(process, frames)
    return peak / 2**20


def first_line_s(recording: Path) -> float:
    start = time.perf_counter()
    with _started(recording, "--frames", "100") as process:
        assert process.stderr and "compiling" not in process.stderr.readline()
        seconds = time.perf_counter() - start
        _summary(process, 100)
    return seconds


def spread(values: list[float]) -> str:
    return f"{statistics.median(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def report(case: Case, recording: Path) -> None:
    """The runs take turns, so that each ratio compares moments when the machine was equally busy."""
    frames = case.frames
    coded = Case(case.settings, frames, "3/4").record(recording.with_name("coded.sigmf-meta"))
    large = Case(case.settings.replace(grid=TEN_TIMES), frames // 10).record(
        recording.with_name("large.sigmf-meta")
    )
    receive(coded, 1, "--frames", "1")  # Compiles, if need be.
    speeds: dict[str, list[float]] = {}
    for _ in range(ROUNDS):
        plain, with_code = receive(recording, frames), receive(coded, frames)
        one = receive(recording, frames, cores=CORES[:1])["real_time_factor"]
        ten_times = receive(large, frames // 10, "--grid", TEN_TIMES, cores=CORES[:1])["real_time_factor"]
        one_worker = receive(recording, frames, "--workers", "1")["real_time_factor"]
        for name, value in {
            "times real time, two cores": plain["real_time_factor"],
            "with the code of rate 3/4": with_code["real_time_factor"],
            "one worker on one core": one,
            "one worker on two cores": one_worker,
            "two workers against one, a core each": plain["real_time_factor"] / one,
            "two workers against one, two cores for both": plain["real_time_factor"] / one_worker,
            "two processes against one, a core each": side_by_side(recording, frames) / one,
            f"cost a symbol on {TEN_TIMES} against 512x64": one / ten_times,
        }.items():
            speeds.setdefault(name, []).append(value)
    print(f"\noddm rx on {frames} frames of the reference case: median (range) of {ROUNDS} runs")
    for name, values in speeds.items():
        print(f"  {name:46}{spread(values)}")
    print(
        f"  every frame received; BER {plain['ber']:.2e}, {case.gap_db(plain['ber']):.2f} dB from the bound"
    )
    print(f"  with the code: {with_code['word_errors']} of {with_code['words']} words wrong")
    short, long = peak_mib(recording, frames // 10), peak_mib(recording, frames)
    print(f"  peak memory: {short:.0f} MiB for {frames // 10} frames, {long:.0f} MiB for {frames}")
    print(f"  seconds to the first status line: {spread([first_line_s(recording) for _ in range(3)])}")
