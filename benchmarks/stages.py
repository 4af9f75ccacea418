"""What each stage costs on one core, in CPU time, on samples that are already in memory."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.cases import REFERENCE
from hw.recording import Recording
from hw.sim.fading import Fading
from hw.sim.noise import Noise
from transceiver.detect.mp import message_passing
from transceiver.frame.header import Header, read_header
from transceiver.frame.testbits import count_differences, known_bits
from transceiver.modem.modulator import Modulator
from transceiver.modem.scheme import make_scheme
from transceiver.modem.warm_up import warm_up
from transceiver.sync.synchronizer import Synchronizer
from transceiver.waveform.qam import map_bits
from transceiver.waveform.relation import GridPaths, channel_matrix

FORMAT = REFERENCE.frame_format


def cpu_s(job: Callable[[], object]) -> float:
    """The median of 21 runs, after one to warm up."""
    times = []
    for _ in range(22):
        start = time.thread_time()
        job()
        times.append(time.thread_time() - start)
    return float(np.median(times[1:]))


def _synchronizer() -> Synchronizer:
    return Synchronizer(FORMAT, REFERENCE.symbol_rate_hz, REFERENCE.frequency_hz)


def stage_costs(recording: Path) -> tuple[dict[str, float], float, float]:
    """Nanoseconds a symbol for each stage, EP's passes a frame, and the share of frames looked at twice."""
    spent: Counter[str] = Counter()

    @contextmanager
    def stage(name: str) -> Iterator[None]:
        start = time.thread_time_ns()
        yield
        spent[name] += time.thread_time_ns() - start

    synchronizer, scheme, passes, twice = _synchronizer(), make_scheme(FORMAT), [], 0
    with Recording(recording) as source:
        while True:
            with stage("reading"):
                block = source.read()
            if block is None:
                break
            with stage("synchronization"):
                captures = synchronizer.push(block.samples)
            for capture in captures:
                with stage("matched filter and spurs"):
                    heard = scheme.demodulate(capture, None)
                with stage("channel estimate"):
                    look = scheme.estimate(heard)
                with stage("first pass and header"):
                    header = read_header(scheme.header_cells(look))
                if not header:  # The noise after the last frame.
                    continue
                with stage("later passes"):
                    found = scheme.detect(look, header)
                passes.append(found.cells.passes)
                with stage("second look"):
                    if found.in_doubt:
                        twice += 1
                        found = scheme.look_again(found)
                with stage("counting"):
                    bits = found.cells.bits(4)
                    count_differences(bits, known_bits(header.number, len(bits)))
    costs = {name: ns / (len(passes) * FORMAT.symbols) for name, ns in spent.items()}
    return costs, float(np.mean(passes)), twice / len(passes)


def transmitter_speed(frames: int = 100) -> float:
    modulator = Modulator(FORMAT)

    def send() -> None:
        for number in range(frames):
            modulator.frame(Header(number), known_bits(number, FORMAT.content_bits(4)))

    return frames * FORMAT.samples / REFERENCE.sample_rate_hz / cpu_s(send)


def search_speed() -> float:
    noise = Noise(np.random.SeedSequence(1))
    blocks, synchronizer = [noise.draw(1 << 17) for _ in range(40)], _synchronizer()
    return (40 << 17) / REFERENCE.sample_rate_hz / cpu_s(lambda: [synchronizer.push(b) for b in blocks])


def mp_speed(frames: int = 40) -> tuple[float, float]:
    """Symbols a CPU second and the BER, on whole grids through known on-grid EVA."""
    m, n, level = FORMAT.m, FORMAT.n, 10 ** (-REFERENCE.snr / 10)
    jobs, errors = [], 0
    for seed in range(frames):
        settings = REFERENCE.replace(on_grid=True, seed=seed)
        fading = Fading(settings.scene, settings.frequency_hz, settings.sample_rate_hz)
        delays = np.rint(fading.delays_s * settings.symbol_rate_hz).astype(int)
        dopplers = np.rint(fading.dopplers_hz(0.0) * n / settings.spacing_hz).astype(int)
        places, which = np.unique(np.stack([delays, dopplers]), axis=1, return_inverse=True)
        paths = GridPaths(fading.gains(0.0) @ np.eye(places.shape[1])[which], *places)
        bits, noise = known_bits(seed, 2 * m * n), Noise(np.random.SeedSequence(seed)).draw(m * n)
        grid = (channel_matrix(paths, m, n) @ map_bits(bits, 4) + noise * level**0.5).reshape(m, n)
        jobs.append((grid.astype(np.complex64), paths))
        errors += np.count_nonzero(message_passing(*jobs[-1], level, 4).bits(4) != bits)

    def detect() -> None:
        for grid, paths in jobs:
            message_passing(grid, paths, level, 4)

    return frames * m * n / cpu_s(detect), errors / (2 * frames * m * n)


def report(recording: Path) -> None:
    warm_up(FORMAT)
    with threadpool_limits(1):
        costs, passes, twice = stage_costs(recording)
        print(f"\nNanoseconds a symbol on one core; real time is {1e9 / REFERENCE.symbol_rate_hz:.0f}")
        for name, cost in {**costs, "all": sum(costs.values())}.items():
            print(f"  {name:24}{cost:6.1f}")
        print(f"  with {passes:.1f} passes a frame, and a second look at {twice:.0%} of the frames\n")
        print(f"transmitter on one core: {transmitter_speed():.1f} times real time")
        print(f"searching an empty band on one core: {search_speed():.1f} times real time")
        speed, ber = mp_speed()
        print(f"mp, known on-grid channel, 14 dB: {speed / 1e6:.1f} Msym/s a core, BER {ber:.1e}")
