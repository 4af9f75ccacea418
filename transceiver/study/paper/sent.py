"""Spectra and peaks of the samples that the transmitter sends, preambles and pilots included."""

import numpy as np
from scipy import fft, signal

from hw.radio import Samples
from transceiver.arrays import Reals
from transceiver.frame.format import SAMPLES_PER_SYMBOL
from transceiver.frame.header import Header
from transceiver.frame.testbits import known_bits
from transceiver.modem.modulator import Modulator
from transceiver.profiles import PROFILES
from transceiver.settings import Settings
from transceiver.study.paper.part import Part
from transceiver.study.plots import new_figure
from transceiver.study.tables import table
from transceiver.waveform.multicarrier import Otfs
from transceiver.waveform.qam import map_bits

FRAMES, FINE = 20, 8
NAMES = {"oddm": "ODDM", "otfs": "OTFS", "ofdm": "OFDM"}
OFFSETS = (0.55, 0.6, 0.65, 0.7, 0.8, 0.95)
"""From the centre, in symbol rates."""


def sent_samples(settings: Settings) -> Samples:
    format = settings.frame_format
    modulator, count = Modulator(format), format.content_bits(4)
    return np.concatenate(
        [modulator.frame(Header(number), known_bits(number, count)) for number in range(FRAMES)]
    )


def fine_otfs() -> Samples:
    """The paper's OTFS at FINE samples a symbol. At two, its sidelobes fold back and stand higher."""
    waveform = Otfs(512, 64, 24, FINE)
    grids = (map_bits(known_bits(number, 2 * 512 * 64), 4).reshape(512, 64) for number in range(FRAMES))
    return np.concatenate([waveform.modulate(grid) for grid in grids])


def density(samples: Samples, rate: int = SAMPLES_PER_SYMBOL) -> tuple[Reals, Reals]:
    """Frequencies in symbol rates, and the power density over its mean within ±0.3."""
    frequencies, levels = signal.welch(
        samples, rate, "blackmanharris", 512 * rate, 384 * rate, detrend=False, return_onesided=False
    )
    return fft.fftshift(frequencies), fft.fftshift(levels) / levels[np.abs(frequencies) < 0.3].mean()


def down_db(frequencies: Reals, levels: Reals, offset: float) -> float:
    """How far under the band the highest level lies, from this offset outwards."""
    return -10 * float(np.log10(levels[np.abs(frequencies) >= offset].max()))


def spectrum() -> Part:
    figure, (axes,) = new_figure()
    numbers = {}
    for profile in PROFILES:
        for waveform, name in NAMES.items():
            frequencies, levels = density(sent_samples(Settings(profile=profile, waveform=waveform)))
            numbers[f"{name}, {profile}"] = {str(f): down_db(frequencies, levels, f) for f in OFFSETS}
            if profile == "paper":
                axes.plot(frequencies, 10 * np.log10(levels), linewidth=1, label=name)
    fine = density(fine_otfs(), FINE)
    numbers[f"OTFS, paper, {FINE} samples a symbol"] = {str(f): down_db(*fine, f) for f in OFFSETS}
    axes.set(title="As sent, 512 × 64, 4-QAM", xlabel="Frequency over the symbol rate", xlim=(-1, 1))
    axes.set(ylabel="Power density, dB", ylim=(-80, 5))
    axes.grid(alpha=0.3)
    axes.legend()
    rows = ([name, *(f"{db:.1f}" for db in downs.values())] for name, downs in numbers.items())
    text = table(["dB under the band, from", *map(str, OFFSETS)], rows)
    return Part("Spectrum", figure, text, {"down_db": numbers})


def peaks() -> Part:
    figure, (axes,) = new_figure()
    thresholds, numbers = np.arange(0, 22, 0.1), {}
    cases = [("oddm", "spread"), ("otfs", "spread"), ("ofdm", ""), ("oddm", "impulse")]
    for waveform, pilot in cases:
        samples = sent_samples(Settings(profile="paper", waveform=waveform, pilot=pilot or "spread"))
        powers = np.abs(signal.resample_poly(samples, 2, 1)) ** 2  # Peaks also lie between the samples.
        levels = 10 * np.log10(powers / powers.mean() + 1e-12)
        above = 1 - np.searchsorted(np.sort(levels), thresholds) / len(levels)
        name = NAMES[waveform] + f", {pilot} pilot" * bool(pilot)
        axes.semilogy(thresholds[above > 0], above[above > 0], label=name)
        numbers[name] = float(np.median(levels.reshape(FRAMES, -1).max(axis=1)))
    axes.set(title="As sent, 512 × 64, 4-QAM", xlabel="Power over the mean, dB", ylabel="Share of time above")
    axes.set(xlim=(0, 20), ylim=(1e-6, 1))
    axes.grid(alpha=0.3)
    axes.legend()
    text = table(
        ["waveform", "a frame's peak over the mean, median"],
        ((n, f"{db:.1f} dB") for n, db in numbers.items()),
    )
    return Part("Peak to average", figure, text, {"papr_db": numbers})
