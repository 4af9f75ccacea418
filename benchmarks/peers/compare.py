"""This receiver beside two OFDM modems from Debian, on the same channels, packets, band and SNR."""

import os
import statistics
import subprocess
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.receiver import CORES
from hw.radio import Samples
from hw.recording import Recording
from hw.sim.fading import Fading, FadingChannel
from hw.sim.noise import Noise
from transceiver import Link, Settings
from transceiver.frame.header import Header
from transceiver.frame.testbits import known_bits
from transceiver.modem.modulator import Modulator
from transceiver.modem.reception import Reception

HERE = Path(__file__).parent
SETTINGS = Settings(profile="paper", grid=(256, 64), snr=20, workers=1)
"""3.84 million symbols a second, which is also the OFDM modems' sample rate."""
CHANNELS = {"AWGN": ("awgn", 0), "EVA, still": ("eva", 0), "120 km/h": ("eva", 120), "500 km/h": ("eva", 500)}
DRAWS, PACKETS_A_DRAW, PACKET_BYTES = 30, 50, 500
PAUSE, ROUNDS = 2000, 5


class Peer:
    sample_rate_hz = SETTINGS.symbol_rate_hz
    packets = PACKETS_A_DRAW

    def __init__(self, *command: str | Path) -> None:
        self._command = command

    def send(self, scratch: Path) -> Samples:
        self._run("send", scratch, str(self.packets), str(PACKET_BYTES))
        return np.fromfile(scratch, np.complex64)

    def receive(self, path: Path) -> tuple[int, float]:
        """Packets that arrived intact, and the CPU seconds that it took."""
        intact, cpu_s = self._run("receive", path).split()[-2:]
        return int(intact), float(cpu_s)

    def _run(self, *arguments: str | Path) -> str:
        return subprocess.run([*self._command, *arguments], check=True, capture_output=True, text=True).stdout


class Oddm:
    """Frames of test bits cut into packets, each with 32 bits more for a CRC. It is its own sink."""

    sample_rate_hz = SETTINGS.sample_rate_hz
    _bits = 8 * PACKET_BYTES + 32
    _in_a_frame = SETTINGS.frame_format.content_bits(4) // _bits
    _frames = -(-PACKETS_A_DRAW // _in_a_frame)
    packets = _frames * _in_a_frame

    def send(self, _: Path) -> Samples:
        format = SETTINGS.frame_format
        modulator = Modulator(format)
        frames = [
            modulator.frame(Header(i), known_bits(i, format.content_bits(4))) for i in range(self._frames)
        ]
        return np.concatenate([*frames, modulator.flush()])

    def receive(self, path: Path) -> tuple[int, float]:
        self._intact, start = 0, time.process_time()
        with Link(SETTINGS, "rx", radio=Recording(path, rate_hz=self.sample_rate_hz), sink=self) as link:
            link.wait()
        return self._intact, time.process_time() - start

    def unpack(self, reception: Reception) -> int:
        if reception.frame.bit_errors == 0:
            return self._in_a_frame
        wrong = reception.bits != known_bits(reception.header.number, len(reception.bits))
        return int(np.sum(~wrong[: self._in_a_frame * self._bits].reshape(-1, self._bits).any(axis=1)))

    def take(self, unpacked: int) -> None:
        self._intact += unpacked

    def counts(self) -> dict[str, object]:
        return {}

    def reset(self) -> None:
        self._intact = 0


def _through_the_air(sent: Samples, sample_rate_hz: float, channel: str, speed: float) -> Iterator[Samples]:
    """The same burst through each draw of the channel, with noise."""
    level = 0.1 / np.sqrt(np.mean(np.abs(sent[sent != 0]) ** 2))
    noise_rms = 0.1 * (10 ** (-SETTINGS.snr / 10) * sample_rate_hz / SETTINGS.symbol_rate_hz) ** 0.5
    for seed in range(DRAWS):
        scene = replace(SETTINGS.scene, channel=channel, speed_kmh=speed, seed=seed)
        fading = FadingChannel(Fading(scene, SETTINGS.frequency_hz, sample_rate_hz))
        faded = fading.process(np.pad(sent * np.float32(level), PAUSE))
        yield faded + np.float32(noise_rms) * Noise(np.random.SeedSequence(seed)).draw(len(faded))


def report() -> None:
    print(f"\nPeers: {PACKET_BYTES}-byte packets, uncoded QPSK, {SETTINGS.snr:g} dB, {DRAWS} draws a channel")
    print(f"share of packets delivered / Mb intact for each CPU second on one core, median of {ROUNDS}")
    with TemporaryDirectory() as folder:
        liquid = Path(folder, "liquid_ofdm")
        subprocess.run(
            ["cc", "-O2", "-w", HERE / "liquid_ofdm.c", "-o", liquid, "-lliquid", "-lm"], check=True
        )
        modems: dict[str, Oddm | Peer] = {
            "oddm": Oddm(),
            "GNU Radio": Peer("/usr/bin/python3", HERE / "gnuradio_ofdm.py"),
            "liquid-dsp": Peer(liquid),
        }
        print(f"{'':14}" + "".join(f"{name:>18}" for name in modems))
        rows = [(name, air, CORES[:1]) for name, air in CHANNELS.items()]
        for name, air, cores in [*rows, ("AWGN, 2 cores", CHANNELS["AWGN"], CORES)]:
            os.sched_setaffinity(0, cores)
            cells = _cells(modems, Path(folder), *air)
            print(f"{name:14}" + "".join(f"{cell:>18}" for cell in cells), flush=True)


def _cells(modems: dict[str, Oddm | Peer], folder: Path, channel: str, speed: float) -> Iterator[str]:
    """The modems take turns, so that the machine is equally busy for all. The first round loads kernels."""
    paths = {name: folder / f"{name}.cf32" for name in modems}
    for name, modem in modems.items():
        sent = modem.send(paths[name])
        np.concatenate(list(_through_the_air(sent, modem.sample_rate_hz, channel, speed))).tofile(paths[name])
    rounds = [{name: modem.receive(paths[name]) for name, modem in modems.items()} for _ in range(1 + ROUNDS)]
    for name, modem in modems.items():
        intact, cpu_s = rounds[-1][name][0], statistics.median(each[name][1] for each in rounds[1:])
        yield f"{intact / (DRAWS * modem.packets):.1%} / {intact * PACKET_BYTES * 8e-6 / cpu_s:.1f}"


if __name__ == "__main__":
    report()
