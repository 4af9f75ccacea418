"""The paths behind a channel estimate, with delays and Dopplers off the grid.

    H[l, k] = Σ_p g_p · pulse(l − τ_p) · exp(j 2π ν_p (k − (N − 1)/2) / N) + noise,   on tap l in period k

Paths are added one at a time, at the highest peak of what the others leave unexplained, and after each
all of them are fitted together by least squares. That is Newtonized orthogonal matching pursuit
(Mamandipoor, Ramasamy and Madhow, 2016), with Levenberg-Marquardt steps. The fit takes a path's sidelobes
away with it, so they are not taken for paths.

In the kernels, `paths` has a row (Re g, Im g, τ in symbols, ν in Doppler bins) for each, and `table` holds
the pulse from −L to L symbols for L taps. Time counts from the middle, where g and ν do not trade errors.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from hw.kernels.jit import inline, kernel, part
from transceiver.arrays import Complexes, Reals, abs2
from transceiver.channel.taps import Channel
from transceiver.fourier import Plan, dft, fast_size, plan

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


def resolve_paths(channel: Channel, pulse: Pulse, noise: float) -> tuple[Complexes, Reals, Reals]:
    """Gains at time zero, delays in symbols and Dopplers in cycles a symbol, strongest first.

    `noise` is the variance of the noise on one tap in one period, before the estimator smoothed it.
    """
    m, n = channel.m, channel.n
    if not 0 < channel.energy < np.inf:
        return np.zeros(0, complex), np.zeros(0), np.zeros(0)
    # Each period's end is where its pilot lies. Between pilots, tones on the Doppler grid are far off.
    taps = (channel.gains * np.exp(2j * np.pi * channel.dopplers * m)) @ channel.period_turns
    table = _table(pulse, len(channel.gains))
    least = float(max((np.log(taps.size) + EVIDENCE) * noise / n, DYNAMIC_RANGE * channel.energy))
    size = fast_size(2 * n)
    real, imag, delays, bins = _merge(_pursue(taps, table, size, plan(size), least), table, n, least).T
    gains = (real + 1j * imag) * np.exp(-1j * np.pi * bins * (n + 1) / n)
    # One look a period cannot tell a Doppler from its aliases. The estimator's tones have settled that.
    apart = channel.dopplers * m - bins[:, None] / n
    nearest = np.argmin(np.abs(apart - np.rint(apart)), axis=1)
    dopplers = (bins / n + np.rint(apart[np.arange(len(bins)), nearest])) / m
    order = np.argsort(-np.abs(gains))
    kept = order[np.abs(gains[order]) ** 2 >= least]
    return gains[kept], delays[kept], dopplers[kept]


def warm_up() -> None:
    resolve_paths(Channel(np.eye(4, 1, dtype=complex), np.zeros(1), 4, 4), np.sinc, 0.0)
    _joined(np.eye(2, 4), _table(np.sinc, 4), 4, 1.0)


@lru_cache(maxsize=4)
def _table(pulse: Pulse, taps: int) -> Complexes:
    return np.asarray(pulse(np.arange(-taps * FINE, taps * FINE + 1) / FINE), complex)


def _merge(paths: Reals, table: Complexes, n: int, least: float) -> Reals:
    """Put one path in the place of each two that cannot be told apart."""
    while len(paths) > 1:
        delays, bins = paths[:, 2], paths[:, 3]
        apart = np.hypot(delays - delays[:, None], (bins - bins[:, None] + n / 2) % n - n / 2)
        np.fill_diagonal(apart, np.inf)
        if apart.min() > RESOLUTION:
            break
        pair = list(np.unravel_index(np.argmin(apart), apart.shape))
        paths = np.vstack([np.delete(paths, pair, axis=0), _joined(paths[pair], table, n, least)])
    return paths


def _joined(pair: Reals, table: Complexes, n: int, least: float) -> Reals:
    both = -_residual(np.zeros((len(table) // (2 * FINE), n), complex), pair, table)[0]
    stronger = np.argmax(np.hypot(pair[:, 0], pair[:, 1]))
    return _refine(both, pair[[stronger]], table, least / 1000)[0]


@inline
def _pulse(table: Complexes, lag: float) -> tuple[complex, complex]:
    """Its value and its slope."""
    place = lag * FINE + len(table) // 2
    rise = table[int(place) + 1] - table[int(place)]
    return table[int(place)] + (place - int(place)) * rise, FINE * rise


@part
def _factors(paths: Reals, table: Complexes, taps: int, n: int) -> tuple[Complexes, Complexes]:
    """The derivative of H by entry i of `paths.ravel()` is the outer product of u[i] and v[i]."""
    u, v = np.empty((paths.size, taps), np.complex128), np.empty((paths.size, n), np.complex128)
    for p in range(len(paths)):
        gain, i = complex(paths[p, 0], paths[p, 1]), 4 * p
        for tap in range(taps):
            value, slope = _pulse(table, tap - paths[p, 2])
            u[i, tap], u[i + 1, tap] = value, 1j * value
            u[i + 2, tap], u[i + 3, tap] = -gain * slope, gain * value
        tone, turn = np.exp(-1j * np.pi * paths[p, 3] * (n - 1) / n), np.exp(2j * np.pi * paths[p, 3] / n)
        for k in range(n):
            v[i, k] = v[i + 1, k] = v[i + 2, k] = tone
            v[i + 3, k] = tone * (2j * np.pi / n * (k - (n - 1) / 2))
            tone *= turn
    return u, v


@kernel
def _residual(taps: Complexes, paths: Reals, table: Complexes) -> tuple[Complexes, float]:
    """What the paths leave of the taps; and the cost, which is its energy a period and the gains' price."""
    u, v = _factors(paths, table, taps.shape[0], taps.shape[1])
    left, cost = taps.copy(), 0.0
    for tap in range(len(taps)):
        for p in range(len(paths)):
            share = u[4 * p + 3, tap]
            for k in range(taps.shape[1]):
                left[tap, k] -= share * v[4 * p, k]
        for k in range(taps.shape[1]):
            cost += abs2(left[tap, k]) / taps.shape[1]
    for p in range(len(paths)):
        cost += RIDGE * (paths[p, 0] ** 2 + paths[p, 1] ** 2)
    return left, cost


@part
def _step(left: Complexes, paths: Reals, table: Complexes, damping: float) -> tuple[Reals, float]:
    """The paths after one step of Re(UᴴU ∘ VᴴV) · step = Re diag(Uᴴ · left · V*), and what it should gain."""
    (taps, n), count = left.shape, paths.size
    u, v = _factors(paths, table, taps, n)
    across, along, seen = np.dot(np.conj(u), u.T), np.dot(np.conj(v), v.T), np.dot(np.conj(v), left.T)
    normal, pull = np.empty((count, count)), np.zeros(count)
    for i in range(count):
        for j in range(count):
            normal[i, j] = (across[i, j] * along[i, j]).real / n
        for tap in range(taps):
            pull[i] += (u[i, tap].conjugate() * seen[i, tap]).real / n
        normal[i, i] += normal[i, i] * damping + 1e-200
        if i % 4 < 2:
            normal[i, i] += RIDGE
            pull[i] -= RIDGE * paths[i // 4, i % 4]
    for i in range(count):  # Elimination needs no pivots, since the matrix is positive definite.
        for j in range(i + 1, count):
            factor = normal[i, j] / normal[i, i]
            pull[j] -= factor * pull[i]
            for k in range(j, count):
                normal[j, k] -= factor * normal[i, k]
    moved, step, gain = paths.copy(), np.zeros(count), 0.0
    for i in range(count - 1, -1, -1):
        gain += pull[i] ** 2 / normal[i, i]
        for j in range(i + 1, count):
            pull[i] -= normal[i, j] * step[j]
        step[i] = pull[i] / normal[i, i]
        moved[i // 4, i % 4] += step[i]
    for p in range(len(moved)):
        moved[p, 2] = min(moved[p, 2], taps - 1.0) if moved[p, 2] > 0 else 0.0
    return moved, gain


@kernel
def _refine(taps: Complexes, paths: Reals, table: Complexes, enough: float) -> tuple[Reals, Complexes, float]:
    """The least-squares fit near `paths`, its residual and its cost. It ends when a step gains `enough`."""
    (left, cost), damping = _residual(taps, paths, table), 1e-3
    for _ in range(STEPS):
        tried, gain = _step(left, paths, table, damping)
        tried_left, tried_cost = _residual(taps, tried, table)
        if tried_cost < cost:
            paths, left, cost, damping = tried, tried_left, tried_cost, damping / 4
        else:
            damping *= 30
        if gain < enough:
            break
    return paths, left, cost


@part
def _peak(left: Complexes, table: Complexes, size: int, plan: Plan) -> tuple[complex, float, float]:
    """The gain, delay and Doppler of the one path that fits best, on a grid of half symbols and half bins."""
    (taps, n), best, delay, doppler = left.shape, 0j, 0.0, 0.0
    matched = np.zeros(size, np.complex64)
    for halves in range(2 * taps - 1):
        for k in range(n):
            matched[k] = 0
        for tap in range(taps):
            weight = _pulse(table, tap - halves / 2)[0].conjugate() / n
            for k in range(n):
                matched[k] += weight * left[tap, k]
        spectrum = dft(matched, plan, 1.0)
        for k in range(size):
            if abs2(spectrum[k]) > abs2(best):
                best, delay, doppler = complex(spectrum[k]), halves / 2, k * n / size
    return best * np.exp(1j * np.pi * doppler * (n - 1) / n), delay, doppler


@kernel
def _pursue(taps: Complexes, table: Complexes, size: int, plan: Plan, least: float) -> Reals:
    """Add paths while each explains an energy of `least`."""
    paths: Reals = np.zeros((0, 4))
    left, cost = _residual(taps, paths, table)
    for count in range(MOST_PATHS):
        gain, delay, doppler = _peak(left, table, size, plan)
        if abs2(gain) < least / 2:  # Between the points of the search, a peak shows lower.
            break
        more: Reals = np.empty((count + 1, 4))
        for i in range(paths.size):
            more[i // 4, i % 4] = paths[i // 4, i % 4]
        more[count, 0], more[count, 1], more[count, 2], more[count, 3] = gain.real, gain.imag, delay, doppler
        more, more_left, more_cost = _refine(taps, more, table, least / 20)
        if cost - more_cost < least:
            break
        paths, left, cost = more, more_left, more_cost
    return _refine(taps, paths, table, least / 1000)[0] if len(paths) else paths
