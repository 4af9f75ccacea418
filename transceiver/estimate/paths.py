"""The paths behind a channel estimate, with delays and Dopplers off the grid.

    H[l, k] = Σ_p g_p · pulse(l − τ_p) · exp(j 2π ν_p k) + noise,   on tap l in period k

Paths are added one at a time, at the highest peak of what the others leave unexplained, and after each
all of them are fitted together by least squares. That is Newtonized orthogonal matching pursuit
(Mamandipoor, Ramasamy and Madhow, 2016), with Levenberg-Marquardt steps. The fit takes a path's sidelobes
away with it, so they are never taken for paths.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from transceiver.arrays import Complexes, Reals
from transceiver.channel.taps import Channel

Pulse = Callable[[Reals], Complexes | Reals]

MOST_PATHS = 24
EVIDENCE = 12.0
"""A path needs ln(cells) + this many times the noise of one cell of H's delay-Doppler map."""
DYNAMIC_RANGE = 1e-3
"""What is this far below the whole channel may be the filters' own error, and is left out."""
RESOLUTION = 0.3
"""Paths that are closer than this, in symbols and Doppler bins, are given as one."""
RIDGE = 1e-4
"""The price of a gain's energy. Without it, close paths take huge gains that cancel."""
STEPS = 12
FINE = 128
"""Entries a symbol in the table of the pulse."""


class Paths(NamedTuple):
    gains: Complexes
    """At time zero."""
    delays: Reals
    """In symbols, from the first tap."""
    dopplers: Reals


def resolve_paths(channel: Channel, pulse: Pulse, noise: float) -> Paths:
    """Strongest first, with Dopplers in cycles a symbol. `noise` is the variance on one tap in one period."""
    m, n = channel.m, channel.n
    taps = channel.gains @ channel.period_turns
    if not 0 < channel.energy < np.inf:
        return Paths(np.zeros(0, complex), np.zeros(0), np.zeros(0))
    model = _model(pulse, *taps.shape)
    least = max((np.log(taps.size) + EVIDENCE) * noise / n, DYNAMIC_RANGE * channel.energy)
    gains, delays, bins = model.merge(model.pursue(taps, least), least)
    # One look a period cannot tell a Doppler from its aliases. The estimator's tones have settled that.
    apart = channel.dopplers * m - bins[:, None] / n
    nearest = np.argmin(np.abs(apart - np.rint(apart)), axis=1)
    dopplers = (bins / n + np.rint(apart[np.arange(len(bins)), nearest])) / m
    order = np.argsort(-np.abs(gains))
    return Paths((gains * np.exp(bins * model.phases[0]))[order], delays[order], dopplers[order])


class _Model:
    """Here Dopplers are in bins, and time zero is the middle period, where gain and Doppler are apart."""

    def __init__(self, pulse: Pulse, taps: int, n: int) -> None:
        self.phases = 2j * np.pi * (np.arange(n) - (n - 1) / 2)[:, None] / n
        self._taps, self._n = taps, n
        self._table = np.asarray(pulse(np.arange(-taps * FINE, taps * FINE + 2) / FINE), complex)
        self._rises = np.diff(self._table)
        self._places = (np.arange(taps)[:, None] + taps) * FINE
        self._matched = self._shapes(np.arange(2 * taps - 1) / 2)[0].conj().T.astype(np.complex64)

    def _shapes(self, delays: Reals) -> tuple[Complexes, Complexes]:
        """pulse(l − τ) and its derivative by τ, as (taps, paths)."""
        places = self._places - delays * FINE
        whole = places.astype(int)
        rises = self._rises[whole]
        return self._table[whole] + (places - whole) * rises, -FINE * rises

    def response(self, paths: Paths) -> Complexes:
        return (self._shapes(paths.delays)[0] * paths.gains) @ np.exp(self.phases * paths.dopplers).T

    def pursue(self, taps: Complexes, least: float) -> Paths:
        """Add paths while the next one's |g|² is over `least`."""
        paths, residual = Paths(np.zeros(0, complex), np.zeros(0), np.zeros(0)), taps
        while len(paths.gains) < MOST_PATHS:
            spectrum = fft.fft(self._matched @ residual.astype(np.complex64), 2 * self._n)
            row, column = divmod(int(np.argmax(np.abs(spectrum))), 2 * self._n)
            gain = spectrum[row, column] / self._n * np.exp(-self.phases[0, 0] * column / 2)
            if abs(gain) ** 2 < least / 2:  # Between the points of the search, a peak shows lower.
                break
            more = Paths(*map(np.append, paths, (gain, row / 2, column / 2)))
            more, left = self.refine(taps, more, least / 20)
            if _energy(residual) - _energy(left) < least * self._n:
                break
            paths, residual = more, left
        return self.refine(taps, paths, least / 1000)[0] if len(paths.gains) else paths

    def refine(self, taps: Complexes, paths: Paths, enough: float) -> tuple[Paths, Complexes]:
        """The least-squares fit near `paths`, and its residual. It ends when a step gains under `enough`.

        The derivative of H by each of Re g, Im g, τ and ν is an outer product u vᵀ, so the normal equations
        are Re(UᴴU ∘ VᴴV) · step = Re diag(Uᴴ · residual · V*).
        """
        count, ridge, damping = len(paths.gains), RIDGE * self._n, 1e-3
        residual = taps - self.response(paths)
        cost = _energy(residual) + ridge * _energy(paths.gains)
        for _ in range(STEPS):
            gains, (shapes, slopes) = paths.gains, self._shapes(paths.delays)
            tones = np.exp(self.phases * paths.dopplers)
            u = np.concatenate([shapes, 1j * shapes, slopes * gains, shapes * gains], axis=1)
            v = np.concatenate([tones, tones, tones, tones * self.phases], axis=1)
            normal = ((u.conj().T @ u) * (v.conj().T @ v)).real
            pull = np.einsum("lp,lp->p", u, residual.conj() @ v).real
            pull[: 2 * count] -= ridge * np.concatenate([gains.real, gains.imag])
            diagonal = normal.diagonal() * damping + 1e-300
            diagonal[: 2 * count] += ridge
            step = np.linalg.solve(normal + np.diag(diagonal), pull)
            real, imag, delays, dopplers = step.reshape(4, count)
            delays = np.clip(paths.delays + delays, 0, self._taps - 1)
            tried = Paths(gains + real + 1j * imag, delays, paths.dopplers + dopplers)
            left = taps - self.response(tried)
            if (tried_cost := _energy(left) + ridge * _energy(tried.gains)) < cost:
                paths, residual, cost, damping = tried, left, tried_cost, damping / 4
            else:
                damping *= 30
            if step @ pull < enough * self._n:
                break
        return paths, residual

    def merge(self, paths: Paths, least: float) -> Paths:
        """Join the paths that cannot be told apart, and leave out those that have become too weak."""
        while len(paths.gains) > 1:
            gains, delays, bins = paths
            turns = (bins - bins[:, None] + self._n / 2) % self._n - self._n / 2
            apart = np.hypot(delays - delays[:, None], turns) + np.diag(np.full(len(gains), np.inf))
            if apart.min() > RESOLUTION:
                break
            pair = list(np.unravel_index(np.argmin(apart), apart.shape))
            both, stronger = Paths(*(x[pair] for x in paths)), [max(pair, key=lambda p: abs(gains[p]))]
            one = self.refine(self.response(both), Paths(*(x[stronger] for x in paths)), least / 1000)[0]
            paths = Paths(*(np.append(np.delete(x, pair), new) for x, new in zip(paths, one, strict=True)))
        return Paths(*(x[np.abs(paths.gains) ** 2 >= least] for x in paths))


_model = lru_cache(maxsize=4)(_Model)


def _energy(values: Complexes) -> float:
    return float(np.vdot(values, values).real)
