"""The `ep` detector in plain NumPy: the one to read and to change. Its kernels are tested against it.

It is expectation propagation (Minka 2001; for detection, Céspedes, Olmos, Sánchez-Fernández and Pérez-Cruz
2014) across two domains, as Li, Yuan, Wei and Yuan (2022) use for OTFS. With F the unitary DFT over the N
periods, the frame is y = H F⁻¹ x + w, where H is a short moving filter and w has the variance σ². A pass has
three steps:

1. Linear, from the a-priori means x̄ and their variance v̄ to the extrinsic values z and their variance γ:

       G = Hᴴ (v̄ H Hᴴ + σ²)⁻¹,    μ = mean diag(G H),    z = x̄ + F G (y − H F⁻¹ x̄) / μ,    γ = 1 / μ − v̄

2. The constellation, from z = x + noise of variance γ to the posterior x̂ = E[x | z] and v̂ = Var[x | z].
3. Taking out of the posterior what z put in: with α = v̂ / γ, the next x̄ = (x̂ − α z) / (1 − α).

Two things differ from the papers. G is approximate: the rows are cut into overlapping blocks, in each of
which H is held still and so is diagonal in frequency. The residual uses the exact H, so this slows the
passes and does not bias them. And v̄ is measured from the residual's power, which holds when the channel
estimate is wrong. Variances are shared by the rows of one block, since those share their fades.

Where interference has been weighed down by u, in time or in frequency, the residual is multiplied by u once
more, and diag(G H) by u². Each row then has a μ of its own.
"""

from typing import Any

import numpy as np
from scipy import special

from transceiver.arrays import Complexes, Reals
from transceiver.channel.observation import Observation
from transceiver.detect.moving_filter import plan_blocks
from transceiver.detect.passes import CAUTION, MOST_SHARE, TRUNCATION
from transceiver.waveform.qam import SoftSymbols, levels


def plain_ep(
    observation: Observation,
    qam: int,
    passes: int = 6,
    known: Complexes | None = None,
    start: SoftSymbols | None = None,
    edge: tuple[Observation, float] | None = None,
) -> SoftSymbols:
    """z and γ as (rows, N). It serves as a plug-in: `--detector transceiver.detect.plain_ep:plain_ep`.

    `known` gives the grid's first cells. `start` is an earlier result to go on from, and `edge` a second
    branch with its weight: the first one's noise over its own.
    """
    channel, noise, rows, n = (
        observation.channel,
        _noise(observation),
        observation.rows,
        observation.channel.n,
    )
    known = np.zeros(0, complex) if known is None else known
    by_time: Reals = np.ones(observation.received.shape)
    by_band: Reals = np.ones((n, 1, 1))
    blocks = _Blocks(observation)
    if weights := observation.weights:
        by_time = by_time if weights.by_time is None else weights.by_time
        in_bins = weights.in_bins(blocks.size)
        by_band = by_band if in_bins is None else in_bins[:, None]
    kept = by_time[:, round(blocks.centre) :][:, :rows] ** 2
    branches = [(observation, 1.0), *([edge] if edge else [])]
    strength = sum(weight * np.abs(blocks.response(branch)) ** 2 for branch, weight in branches)

    extrinsic = start
    for _ in range(passes):
        prior, prior_variance, caution = np.zeros((rows, n), complex), np.ones(blocks.number), 1.0
        if extrinsic:
            mean, variances = posterior(extrinsic, qam)
            variances.flat[: len(known)] = 0
            posterior_variance = blocks.means(variances.mean(axis=1))
            share = np.minimum(posterior_variance[blocks.of_row, None] / extrinsic.variance, MOST_SHARE)
            prior = (mean - share * extrinsic.values) / (1 - share)
            prior.flat[: len(known)] = known
            powers = np.sum(np.abs(by_time * residual(observation, prior)) ** 2, axis=0)
            powers /= np.sum(by_time**2, axis=0)
            excess = np.maximum(blocks.means(powers[round(blocks.centre) :][:rows]) - noise, 1e-3 * noise)
            prior_variance, caution = np.maximum(excess / channel.energy, posterior_variance), CAUTION

        matched: Any = sum(
            weight * blocks.response(branch).conj() * blocks.spectra(by_time * residual(branch, prior))
            for branch, weight in branches
        )
        inverse = 1 / (prior_variance[:, None] * (strength + caution * blocks.mismatch) + noise)
        gains = np.mean(inverse * strength * by_band**2, axis=2)
        gain = np.mean(gains[:, blocks.of_row] * kept, axis=0)
        update = blocks.rows(inverse * by_band * matched) / gain
        variance = np.tile((1 / gain - prior_variance[blocks.of_row])[:, None], n)
        extrinsic = SoftSymbols(prior + np.fft.fft(update.T, norm="ortho"), variance)
    assert extrinsic
    return extrinsic


def posterior(extrinsic: SoftSymbols, qam: int) -> tuple[Complexes, Reals]:
    """x̂ and v̂, with P(x | z) ∝ exp(−|z − x|² / γ)."""
    points = (levels(qam)[:, None] + 1j * levels(qam)).ravel()
    distances = np.abs(extrinsic.values[..., None] - points) ** 2
    chances = special.softmax(-distances / np.asarray(extrinsic.variance)[..., None], axis=-1)
    mean = chances @ points
    return mean, chances @ np.abs(points) ** 2 - np.abs(mean) ** 2


def residual(observation: Observation, grid: Complexes) -> Complexes:
    """y − H F⁻¹ x, as (N, rows + L − 1)."""
    sent, taps = np.fft.ifft(grid, axis=1, norm="ortho").T, observation.taps()
    left = observation.received.astype(complex)
    for lag in range(taps.shape[2]):
        left[:, lag : lag + len(grid)] -= taps[:, lag : lag + len(grid), lag] * sent
    return left


class _Blocks:
    """Overlap-save over the rows. Spectra are (N, blocks, bins)."""

    def __init__(self, observation: Observation) -> None:
        channel = observation.channel
        drift = max(channel.change_rate, 1e-20) / 12
        longest = ((3e-4 + 0.2 * _noise(observation) / channel.energy) / drift) ** 0.5
        self.number, self.size, self._hop, self._lead = plan_blocks(
            observation.rows, len(channel.gains), longest
        )
        self._starts = np.arange(self.number) * self._hop
        self.of_row = np.arange(observation.rows) // self._hop
        self.centre = _mean_delay(observation)
        self.mismatch = channel.energy * (TRUNCATION + drift * self._hop**2)
        """The energy that holding H still gets wrong. It counts as noise, in proportion to v̄."""

    def response(self, branch: Observation) -> Complexes:
        channel, middles = branch.channel, self._starts + (self._hop / 2 + _mean_delay(branch))
        taps = channel.at((np.arange(channel.n)[:, None] * channel.m + middles).ravel())
        return np.fft.fft(taps.T.reshape(channel.n, self.number, -1), self.size)

    def spectra(self, periods: Complexes) -> Complexes:
        padded = np.pad(periods, ((0, 0), (self._lead, self.size)))
        return np.fft.fft(padded[:, self._starts[:, None] + np.arange(self.size)])

    def rows(self, spectra: Complexes) -> Complexes:
        kept = np.fft.ifft(spectra)[..., self._lead : self._lead + self._hop]
        return kept.reshape(len(spectra), -1)[:, : len(self.of_row)]

    def means(self, by_row: Reals) -> Reals:
        return np.bincount(self.of_row, by_row) / np.bincount(self.of_row)


def _mean_delay(observation: Observation) -> float:
    energies = observation.channel.tap_energies
    return float(np.average(np.arange(len(energies)), weights=energies))


def _noise(observation: Observation) -> float:
    return observation.weights.noise if observation.weights else observation.noise
