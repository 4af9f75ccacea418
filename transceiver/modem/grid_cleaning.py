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

from hw.radio import Samples
from transceiver.arrays import Reals
from transceiver.channel.observation import Observation, Weights
from transceiver.channel.taps import Channel, Estimate
from transceiver.clean import short_time
from transceiver.clean.hits import count_hits
from transceiver.clean.levels import pilot_levels
from transceiver.clean.slack import Slack
from transceiver.clean.survey import Survey, erase, survey, wiener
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

    def level(rest: Samples) -> Reals:
        nonlocal signal
        usable = ~pilot_levels(blocks.snapshots(rest), slack.on_weak_taps).hit
        estimate = blocks.by_tones(rest, 0.0, usable if usable.sum() > 2 else None)
        signal, times = estimate.channel.energy, np.arange(0, len(raw) + STEP, STEP) - format.taps
        powers = np.sum(np.abs(estimate.channel.at(times)) ** 2, axis=0) + estimate.noise + FLOOR * signal
        levels = np.maximum(powers[1:], powers[:-1]).astype(np.float32).repeat(STEP)[: len(raw)]
        return levels * _crests(format)

    found = survey(raw, erase, level)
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
    shape = np.square(
        np.abs(fft.fft(channel.at(times).T.astype(np.complex64), short_time.SIZE))
    ) * np.float32(share)
    levels = shape.mean(axis=1)
    level = np.maximum(levels[1:], levels[:-1]).repeat(short_time.HOP)[: len(raw)]
    level += np.float32(5 * slack.share * channel.energy) * (_crests(blocks.format) - 1)
    shape += np.float32(channel.energy) * slack.at(fft.fftfreq(short_time.SIZE))
    found = survey(residual, wiener, lambda _: level, blind=False, shape=shape, noise=estimate.noise)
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


@lru_cache(maxsize=8)
def _crests(format: FrameFormat) -> Reals:
    """The most power sent, for each received symbol: 1, but around an impulse pilot and its echoes."""
    period = np.ones(format.m, np.float32)
    period[: format.taps + 4] = period[-4:] = max(1.0, np.max(np.abs(pilot_block(format))) ** 2)
    return np.resize(period, format.taps + format.m * format.n)


def kept_share(found: Survey | None) -> float:
    factors = (found.by_time, found.by_cell) if found else ()
    return float(np.prod([part.mean() for part in factors if part is not None]))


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
    by_band = None
    if found.by_cell is not None:
        # Each period takes the mean factor of the frames whose middles lie in it, or just beside it.
        firsts = np.rint((taps + np.arange(n + 1) * m) / short_time.HOP).astype(int)
        by_band = np.add.reduceat(found.by_cell, firsts)[:-1] + found.by_cell[firsts[1:]]
        by_band /= np.maximum(np.diff(firsts), 1).astype(np.float32)[:, None] + 1
    weights = Weights(by_time, by_band, observation.noise)
    return replace(observation, noise=observation.noise + float(cleaning.lost), weights=weights)
