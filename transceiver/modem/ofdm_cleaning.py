"""Interference on OFDM's subcarriers.

The same survey weighs it down in the samples. A cell that was hit is not spread over the frame, so it cannot
be filled in from the others. It gets a variance of its own, and the code does the rest.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from hw.kernels.lanes import Floats
from hw.radio import Samples
from transceiver.arrays import Complexes, Reals
from transceiver.clean import short_time
from transceiver.clean.hits import Hits, count_hits
from transceiver.clean.levels import pilot_levels
from transceiver.clean.ratios import ERASE
from transceiver.clean.slack import Slack
from transceiver.clean.survey import survey
from transceiver.detect.ici import MovingResponse
from transceiver.frame.comb import Comb
from transceiver.modem.scheme import Cleaning, Heard
from transceiver.waveform.multicarrier import Ofdm, subcarriers

SLACK = Slack(0.02, 0.3)
HEADROOM = 1.5
LEAST_FACTOR = 0.03
SPOILT = 0.05
"""A pilot is left out if interference has added this share of the signal's power to its variance."""
EXCESS = 2.0
"""A symbol or a subcarrier is hit if it holds this many times the unexplained power that it should."""


def clean_samples(
    waveform: Ofdm, comb: Comb, heard: Heard, samples: Samples, neighbour: float
) -> Heard | None:
    """`samples` begin with the first prefix, and hold n symbols."""
    n, step, signal = waveform.n, waveform.samples_per_symbol, 0.0

    def level(rest: Samples) -> Floats:
        nonlocal signal
        powers = pilot_levels(comb.snapshots(waveform.demodulate(rest)), SLACK.on_weak_taps).signal
        signal = float(powers.mean())
        return (HEADROOM * ndimage.maximum_filter1d(powers, 3)).astype(np.float32).repeat(len(rest) // n)

    found = survey(samples, ERASE, level, band=1 / step)
    if not found:
        return (
            replace(
                heard, cleaning=Cleaning(heard.symbols, None, neighbour, count_hits(None, signal, neighbour))
            )
            if neighbour
            else None
        )
    # A factor u on a symbol's samples keeps mean(u) of each cell, and leaks var(u) of it to the others.
    kept, leaked = np.ones((n, waveform.m), np.float32), np.zeros((n, waveform.m), np.float32)
    if found.by_time is not None:
        factors = found.by_time.reshape(n, -1)[:, waveform.cp * step :]
        kept, leaked = (
            kept * factors.mean(axis=1)[:, None],
            leaked + (factors * (1 - factors)).mean(axis=1)[:, None],
        )
        leaked += factors.var(axis=1)[:, None]
    if found.by_cell is not None:
        frames = np.rint((np.arange(n) + 0.5) * len(samples) / n / short_time.HOP).astype(int)
        bins = np.rint(subcarriers(waveform.m) / (waveform.m * step) * short_time.SIZE).astype(int)
        factors = ndimage.minimum_filter1d(found.by_cell, 3, axis=0)[frames][:, bins]
        kept, leaked = kept * factors, leaked + (1 - factors) * kept**2
    kept = np.maximum(kept, np.float32(LEAST_FACTOR))
    lost = signal * (leaked / kept**2 + (kept <= LEAST_FACTOR) / np.float32(LEAST_FACTOR))
    hits = count_hits(found, signal / step, neighbour / step, step)
    cleaning = Cleaning(heard.symbols, found, neighbour, hits, lost.astype(np.float32), signal)
    return replace(heard, symbols=waveform.demodulate(found.kept) / kept, cleaning=cleaning)


def spoilt_pilots(comb: Comb, cleaning: Cleaning | None) -> np.ndarray | None:
    """Which pilots to leave out, as (n, pilots)."""
    if cleaning is None or not isinstance(cleaning.lost, np.ndarray):
        return None
    return cleaning.lost[:, comb.columns] > SPOILT * cleaning.signal


def excess_noise(
    received: Complexes, moving: MovingResponse, sent: Complexes, noise: Reals | float
) -> Reals | None:
    """The variance that interference adds to each cell, from whole symbols and subcarriers. None if none."""
    powers = np.square(np.abs(received - moving.taps * sent))
    expected = noise + 2 * moving.leaks + np.float32(moving.leaks.mean())
    m = powers.shape[1]
    expected += np.float32(moving.energy) * (SLACK.share + SLACK.at(subcarriers(m) / m))
    ratios = powers / expected
    by_symbol = np.minimum(ratios, np.quantile(ratios[:, ::4], 0.9, axis=1)[:, None]).mean(
        axis=1, keepdims=True
    )
    by_symbol = np.where(by_symbol > EXCESS + 8 / ratios.shape[1], by_symbol, 1)
    by_carrier = ndimage.uniform_filter1d((ratios / by_symbol).mean(axis=0), 3)
    by_carrier = np.where(by_carrier > EXCESS + 8 / len(ratios), by_carrier, 1)
    if by_symbol.max() == by_carrier.max() == 1:
        return None
    return (expected * (by_symbol * by_carrier - 1)).astype(np.float32)


def with_excess(heard: Heard, excess: Reals, signal: float) -> Heard:
    before = heard.cleaning or Cleaning(heard.symbols, None, 0.0, None)
    hit, old = excess > 0, before.hits or Hits(0.0, 0.0, 0.0, frozenset())
    shares = {"bursts": float(hit.all(axis=1).mean()), "narrow": float(hit.all(axis=0).mean())}
    kinds = old.kinds or frozenset(kind for kind, share in shares.items() if share)
    power = old.power + float(excess.mean()) / signal
    hits = Hits(max(old.time_share, shares["bursts"]), max(old.band_share, shares["narrow"]), power, kinds)
    return replace(heard, cleaning=replace(before, hits=hits, lost=before.lost + excess, signal=signal))
