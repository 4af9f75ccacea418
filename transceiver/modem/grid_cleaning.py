"""Interference on the delay-Doppler grid's received symbols.

Every cell is spread over the frame's whole time and band, so a part of either can be given up at little
cost, if the detector knows which. The first cleaning is blind, and takes only what stands above the signal.
Each later one surveys the residual r = y − ŷ of the raw symbols and gives y′ = ŷ + u r: what was hit is
filled in from the decisions, as in expectation maximization, and what was wrongly taken comes back.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import fft

from hw.kernels.jit import brief
from hw.kernels.lanes import Floats
from hw.radio import Samples
from transceiver.arrays import Complexes, abs2
from transceiver.channel.observation import Observation, Weights
from transceiver.channel.taps import Channel, Estimate
from transceiver.clean import short_time
from transceiver.clean.hits import count_hits, kept_share
from transceiver.clean.levels import pilot_levels
from transceiver.clean.ratios import ERASE, WIENER
from transceiver.clean.slack import Slack
from transceiver.clean.survey import survey
from transceiver.detect.ep import Beliefs, unexplained
from transceiver.estimate.pilots import PilotBlocks
from transceiver.frame.format import FrameFormat
from transceiver.frame.pilot import pilot_block
from transceiver.modem.scheme import Cleaning, Heard

USABLE = 0.8
"""A pilot whose factors fall below this on average is filled in from the others."""
STEP, FLOOR = 64, 0.05
"""The signal's level is taken from the pilots' channel every so many symbols, plus this share of its mean."""


def clean_blindly(blocks: PilotBlocks, slack: Slack, heard: Heard, neighbour: float) -> Heard | None:
    raw, format = heard.symbols, blocks.format
    signal = 0.0

    def level(rest: Samples) -> Floats:
        nonlocal signal
        usable = ~pilot_levels(blocks.snapshots(rest), slack.on_weak_taps).hit
        estimate = blocks.by_tones(rest, 0.0, usable if usable.sum() > 2 else None)
        signal, times = estimate.channel.energy, np.arange(0, len(raw) + STEP, STEP) - format.taps
        taps, floor = estimate.channel.at(times), estimate.noise + FLOOR * signal
        return _stepped(_energies(taps), STEP, floor, _crests(format), 1.0, 0.0)

    found = survey(raw, ERASE, level)
    # A burst too weak to stand out of the signal spoils a pilot all the same.
    if not (found or neighbour or pilot_levels(blocks.snapshots(raw), slack.on_weak_taps).hit.any()):
        return None
    lost = signal * (1 - kept_share(found))
    cleaning = Cleaning(raw, found, neighbour, count_hits(found, signal, neighbour), lost)
    return replace(heard, symbols=found.kept if found else raw, cleaning=cleaning)


def clean_residual(
    blocks: PilotBlocks, slack: Slack, heard: Heard, estimate: Estimate, beliefs: Beliefs
) -> Heard | None:
    """None if nothing stands out of the residual, and nothing had been taken out of the band before."""
    before = heard.cleaning or Cleaning(heard.symbols, None, 0.0, None)
    raw, channel = before.raw, estimate.channel
    residual = stream_residual(blocks, raw, estimate, beliefs)
    share = beliefs.posterior_variance + slack.share
    times = np.minimum(short_time.frame_times(len(raw)), len(raw)) - blocks.format.taps
    edges = np.float32(channel.energy) * _at_bins(slack)
    shape, levels = short_time.responses(channel.at(times), share, edges, short_time.tables())
    level = _stepped(
        levels, short_time.HOP, 0.0, _crests(blocks.format), 0.0, 5 * slack.share * channel.energy
    )
    found = survey(residual, WIENER, lambda _: level, blind=False, shape=shape, noise=estimate.noise)
    if found and found.burst_power + found.narrow_power < slack.share / 3 * channel.energy:
        found = None
    if not (found or before.survey):
        return None
    lost = beliefs.posterior_variance * channel.energy * (1 - kept_share(found))
    hits = count_hits(found, channel.energy, before.neighbour)
    symbols = raw - residual + found.kept if found else raw
    return replace(heard, symbols=symbols, cleaning=Cleaning(raw, found, before.neighbour, hits, lost))


def stream_residual(blocks: PilotBlocks, symbols: Samples, estimate: Estimate, beliefs: Beliefs) -> Samples:
    """y − ŷ for all the received symbols, the pilots' too."""
    format, residual = blocks.format, np.empty_like(symbols)
    periods = residual[format.taps :].reshape(format.n, format.m)
    periods[:, : -format.taps] = unexplained(blocks.observe(symbols, estimate), beliefs)
    blocks.windows(residual)[:] = blocks.windows(symbols) - blocks.expected(estimate.channel)
    return residual


@brief
def _energies(taps: Complexes) -> Floats:
    energies = np.zeros(taps.shape[1], np.float32)
    for tap in range(len(taps)):
        for k in range(len(energies)):
            energies[k] += abs2(taps[tap, k])
    return energies


@brief
def _stepped(powers: Floats, step: int, floor: float, crests: Floats, lift: float, added: float) -> Floats:
    """Each sample gets p + (crest − 1) (lift · p + added).

    p is `floor` plus the greater power beside it.
    """
    levels = np.empty(len(crests), np.float32)
    for k in range(len(powers) - 1):
        p = np.float32(max(powers[k], powers[k + 1]) + floor)
        part, over, rise = levels[k * step : (k + 1) * step], crests[k * step :], np.float32(lift * p + added)
        for i in range(len(part)):
            part[i] = p + (over[i] - np.float32(1)) * rise
    return levels


@lru_cache(maxsize=8)
def _at_bins(slack: Slack) -> Floats:
    return slack.at(fft.fftfreq(short_time.SIZE)).astype(np.float32)


@lru_cache(maxsize=8)
def _crests(format: FrameFormat) -> Floats:
    """The most power sent, for each received symbol: 1, but around an impulse pilot and its echoes."""
    period = np.ones(format.m, np.float32)
    period[: format.taps + 4] = period[-4:] = max(1.0, np.max(np.abs(pilot_block(format))) ** 2)
    return np.resize(period, format.taps + format.m * format.n)


def uncovered_pilots(blocks: PilotBlocks, heard: Heard) -> np.ndarray:
    """Which of the n + 1 pilots have not been weighed down."""
    uncovered, found = np.ones(blocks.format.n + 1, bool), heard.cleaning and heard.cleaning.survey
    if found and found.by_time is not None:
        uncovered = blocks.windows(found.by_time).mean(axis=1) > USABLE
    if found and found.by_cell is not None:
        # Where the stream cuts a narrow signal off, no notch can hold it.
        uncovered[[0, -1]] &= found.by_cell[[0, -1]].min(axis=1) > USABLE
    return uncovered


def usable_pilots(blocks: PilotBlocks, slack: Slack, heard: Heard) -> np.ndarray | None:
    """Which of the n + 1 pilots were not hit. None if all are, or too few to go by."""
    if not heard.cleaning:
        return None
    usable = (
        uncovered_pilots(blocks, heard)
        & ~pilot_levels(blocks.snapshots(heard.symbols), slack.on_weak_taps).hit
    )
    return usable if 2 < usable.sum() < len(usable) else None


def with_pilots(blocks: PilotBlocks, symbols: Samples, usable: np.ndarray, channel: Channel) -> Samples:
    """With the pilots that were hit filled in, for an estimator that needs them all."""
    symbols = symbols.copy()
    blocks.windows(symbols)[~usable] = blocks.expected(channel)[~usable]
    return symbols


def with_weights(observation: Observation, cleaning: Cleaning | None) -> Observation:
    if not (cleaning and (found := cleaning.survey)):
        return observation
    (n, length), m, taps = observation.received.shape, observation.channel.m, len(observation.channel.gains)
    by_time = None if found.by_time is None else found.by_time[taps:].reshape(n, m)[:, :length]
    by_band = None if found.by_cell is None else _by_period(found.by_cell, taps, m, n)
    weights = Weights(by_time, by_band, observation.noise)
    return replace(observation, noise=observation.noise + float(cleaning.lost), weights=weights)


@brief
def _by_period(by_cell: Floats, first: int, m: int, n: int) -> Floats:
    """Each period takes the mean factor of the frames whose middles lie in it, or just beside it."""
    means = np.zeros((n, by_cell.shape[1]), np.float32)
    for k in range(n):
        start, last = round((first + k * m) / short_time.HOP), round((first + (k + 1) * m) / short_time.HOP)
        for frame in range(start, last + 1):
            for i in range(by_cell.shape[1]):
                means[k, i] += by_cell[frame, i] * np.float32(1 / (last + 1 - start))
    return means
