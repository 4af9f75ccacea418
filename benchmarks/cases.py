"""Simulated receptions with the truth kept beside them, for benchmarks and for tests of accuracy."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import optimize, special

from hw.radio import Samples
from hw.recording import RecordingWriter
from hw.sim.air import Air
from hw.sim.faults import parse_faults
from hw.sim.radio import SimRadio
from transceiver.blas import one_blas_thread
from transceiver.clean.hits import Hits
from transceiver.coding.errors import known_content
from transceiver.frame.header import Header
from transceiver.modem.chain import Chain
from transceiver.modem.modulator import Modulator
from transceiver.modem.result import Frame
from transceiver.settings import Settings
from transceiver.sync.capture import Capture
from transceiver.sync.synchronizer import Synchronizer

# Crystals 48 ppm apart, 1° of phase noise, IQ imbalance of 0.3 dB and 2°, DC at -20 dBc, 12 bits.
REFERENCE = Settings(
    profile="paper",
    channel="eva",
    speed=500,
    snr=14,
    seed=1,
    tx_radio="sim:ideal,ppm=24",
    rx_radio="sim:ideal,ppm=-24,phase_noise_deg=1,rx_iq_db=0.3,rx_iq_deg=2,rx_dc_dbfs=-34,adc_bits=12",
)


class Case:
    """Test frames sent between the settings' two simulated radios, in one thread."""

    def __init__(self, settings: Settings, frames: int, code: str = "none") -> None:
        self.settings, self.frames, self.code = settings, frames, code
        self._air = Air(settings.scene)

    def samples(self) -> Iterator[Samples]:
        """What the receiving radio delivers. It can be taken once."""
        settings, format = self.settings, self.settings.frame_format
        sender, receiver = (
            SimRadio(parse_faults(address.partition(":")[2]), self._air)
            for address in (settings.tx_address, settings.rx_address)
        )
        sender.configure(settings.tuning("tx"), None)
        receiver.configure(None, settings.tuning("rx"))
        sender.start()
        receiver.start()
        modulator, sent, heard = Modulator(format), 0, 0

        def listen(until: float) -> Iterator[Samples]:
            nonlocal heard
            while heard < until and (block := receiver.read()):
                heard += len(block.samples)
                yield block.samples

        for number in range(self.frames):
            header = Header(number, settings.qam, self.code)
            samples = modulator.frame(header, known_content(header, format.content_bits(settings.qam)))
            for piece in np.array_split(samples, 1 + format.m // 256):
                sender.write(piece)
                sent += len(piece)
                yield from listen(0.999 * sent - 70_000)
        sender.write(modulator.flush())
        sender.finish()
        yield from listen(1.001 * sent + 1000)
        sender.close()
        receiver.close()

    def record(self, path: Path) -> Path:
        rate_hz, frequency_hz = self.settings.sample_rate_hz, self.settings.frequency_hz
        with RecordingWriter(path, sample_rate_hz=rate_hz, frequency_hz=frequency_hz, fields={}) as writer:
            for samples in self.samples():
                writer.write(samples)
        return path

    def captures(self, synchronizer: Synchronizer) -> Iterator[Capture]:
        for samples in self.samples():
            yield from synchronizer.push(samples)
        yield from synchronizer.flush()

    def receive(self) -> "Outcome":
        settings = self.settings
        synchronizer = Synchronizer(settings.frame_format, settings.symbol_rate_hz, settings.frequency_hz)
        algorithms = settings.detector, settings.estimator, settings.feedback
        chain = Chain(settings.frame_format, settings.symbol_rate_hz, *algorithms)
        outcome = Outcome(self.frames)
        with one_blas_thread():
            for capture in self.captures(synchronizer):
                if not (frame := chain.receive(capture)).failed_at:
                    outcome.add(frame)
        outcome.clock_ppm = synchronizer.clock_ppm
        return outcome

    def gap_db(self, ber: float) -> float:
        """How much less SNR the 4-QAM matched-filter bound needs for this BER, on the same fades."""
        frame_s = self.settings.frame_format.samples / self.settings.sample_rate_hz
        energies = np.array(
            [self._air.fading.energy(i * frame_s, (i + 1) * frame_s) for i in range(self.frames)]
        )

        def excess(snr_db: float) -> float:
            return float(np.mean(special.ndtr(-np.sqrt(energies * 10 ** (snr_db / 10))))) - ber

        return self.settings.snr - float(optimize.brentq(excess, -30, 60))


@dataclass
class Outcome:
    sent: int
    numbers: list[int] = field(default_factory=list)
    errors: list[int] = field(default_factory=list)
    snrs: list[float] = field(default_factory=list)
    offsets_hz: list[float] = field(default_factory=list)
    hits: list[Hits | None] = field(default_factory=list)
    bits: int = 0
    whole_frames: float = 0.0
    """The words that arrived, in frames."""
    clock_ppm: float | None = None

    def add(self, frame: Frame) -> None:
        self.numbers.append(frame.number)
        self.errors.append(frame.bit_errors)
        self.snrs.append(frame.snr)
        self.offsets_hz.append(frame.cfo_hz)
        self.hits.append(frame.interference)
        self.bits += len(frame.bits)
        self.whole_frames += 1 - frame.word_errors / frame.errors.words if frame.decoded else 0

    @property
    def arrived(self) -> float:
        """The share of all code words sent that arrived intact."""
        return self.whole_frames / self.sent

    @property
    def ber(self) -> float:
        return sum(self.errors) / self.bits

    @property
    def snr_db(self) -> float:
        return float(10 * np.log10(np.mean(self.snrs)))
