"""Where a modem really works: speed at each constellation, and how near the limit the receiver comes."""

import statistics
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import optimize

from benchmarks import receiver
from benchmarks.cases import REFERENCE, Case
from hw.sim.paths import fastest_doppler_hz, load_paths
from transceiver import Settings
from transceiver.coding.framecode import frame_code
from transceiver.waveform.pulse import raised_cosine

FRAMES, ROUNDS = 500, 3
WORKING = ((4, "1/2", 8), (16, "3/4", 19), (64, "3/4", 25), (256, "3/4", 31))
"""Constellation, code and SNR."""
THRESHOLDS = ((4, "1/2", 3.1), (16, "3/4", 13.0), (64, "3/4", 19.1))
DRAWS, FRAMES_A_DRAW = 4, 15


def steady_eva(folder: Path, draw: int) -> Settings:
    """The reference case's radios, on EVA's delays and powers with a fixed gain and one Doppler a path."""
    rng, fastest = np.random.default_rng(draw), fastest_doppler_hz(500, REFERENCE.frequency_hz)
    paths = [(path, fastest * np.cos(rng.uniform(0, np.pi))) for path in load_paths("eva")]
    lines = [f"{path.delay_s * 1e9:.0f} {10 * np.log10(path.power):.3f} {hz:.0f}" for path, hz in paths]
    table = folder / f"eva{draw}.txt"
    table.write_text("\n".join(["delay_ns power_db doppler_hz", *lines]))
    return REFERENCE.replace(channel=table, seed=draw)


def lost(channels: list[Settings], qam: int, code: str, snr_db: float, feedback: bool = True) -> float:
    cases = (Case(s.replace(qam=qam, snr=snr_db, feedback=feedback), FRAMES_A_DRAW, code) for s in channels)
    return 1 - statistics.mean(case.receive().arrived for case in cases)


def threshold_db(channels: list[Settings], qam: int, code: str, near_db: float, feedback: bool) -> float:
    """The least SNR, in steps of 0.1 dB, at which at most one word in ten is lost."""
    low, high = round(10 * near_db) - 16, round(10 * near_db) + 16
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (middle, high) if lost(channels, qam, code, middle / 10, feedback) > 0.1 else (low, middle)
        )
    return high / 10


def capacity_db(channels: list[Settings], bits: float) -> float:
    """The SNR at which the mean of log₂(1 + SNR · |H(t, f)|²) is so many bits a symbol, for Gaussian symbols.

    The two roll-offs fold onto each other, and a receiver that keeps both adds their powers.
    """
    rng, gains = np.random.default_rng(0), []
    frequencies, lags = (np.arange(256) + 0.5) / 256 - 0.5, np.arange(-64, 65) / 2
    for settings in channels:
        paths, power = load_paths(settings.channel), 0
        delays = np.array([path.delay_s for path in paths]) * settings.symbol_rate_hz
        phases = rng.uniform(0, 1, (400, len(paths)))
        taps = np.sqrt([path.power for path in paths]) * np.exp(2j * np.pi * phases)
        for f in (frequencies - 1, frequencies, frequencies + 1):
            spectrum = (
                np.cos(2 * np.pi * np.outer(f, lags)) @ raised_cosine(lags, 0.25) / 2 * (np.abs(f) < 0.63)
            )
            power += np.abs(taps @ np.exp(-2j * np.pi * np.outer(delays, f))) ** 2 * np.maximum(spectrum, 0)
        gains.append(power)
    every = np.array(gains)
    return float(optimize.brentq(lambda db: np.mean(np.log2(1 + 10 ** (db / 10) * every)) - bits, -10, 50))


def report_speeds(folder: Path) -> None:
    print(f"\noddm rx on {FRAMES} frames of the reference case: times real time, median (range) of {ROUNDS}")
    for qam, code, snr_db in WORKING:
        recording = Case(REFERENCE.replace(qam=qam, snr=snr_db), FRAMES, code).record(
            folder / f"{qam}.sigmf-meta"
        )
        receiver.receive(recording, FRAMES)  # Compiles, if need be.
        runs = [
            [receiver.receive(recording, FRAMES, cores=receiver.CORES[:n]) for n in (2, 1)]
            for _ in range(ROUNDS)
        ]
        two, one = (receiver.spread([run[i]["real_time_factor"] for run in runs]) for i in (0, 1))
        print(
            f"  {qam}-QAM {code} at {snr_db} dB: two cores {two}, one {one}; WER {runs[0][0]['wer']:.2%}",
            flush=True,
        )
        recording.with_suffix(".sigmf-data").unlink()


def report_thresholds(folder: Path) -> None:
    channels = [steady_eva(folder, draw) for draw in range(DRAWS)]
    print(f"\nSNR for one word lost in ten, in {DRAWS * FRAMES_A_DRAW} frames")
    for qam, code, snr_db in THRESHOLDS:
        helped, alone = (threshold_db(channels, qam, code, snr_db, feedback) for feedback in (True, False))
        rate = frame_code(REFERENCE.frame_format.content_bits(qam), code).rate
        limit = capacity_db(channels, rate * np.log2(qam))
        print(
            f"  {qam}-QAM {code}: {helped} dB, and {alone} without feedback; capacity at {limit:.1f}",
            flush=True,
        )
    faulty = Settings(qam=256, snr=33, seed=1, tx_radio="sim:ppm=3", rx_radio="sim:ppm=-3,linewidth_hz=10")
    arrived = Case(faulty, 200, "5/6").receive().arrived
    print(f"  256-QAM 5/6 at 33 dB, still, with a line width of 10 Hz: WER {1 - arrived:.2%}")


def main() -> None:
    with TemporaryDirectory() as folder:
        report_speeds(Path(folder))
        report_thresholds(Path(folder))


if __name__ == "__main__":
    main()
