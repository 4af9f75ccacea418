"""The detectors on their own, for a grid and a channel that the caller has made."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from hw.errors import InputError
from transceiver.arrays import phasors
from transceiver.channel.observation import Observation
from transceiver.channel.taps import Channel
from transceiver.modem.algorithms import detector_named
from transceiver.parts import DETECTORS, load, part_named
from transceiver.plugins import load_plugin, names_code
from transceiver.waveform.qam import SoftSymbols, levels
from transceiver.waveform.relation import GridPaths


def detect_grid(
    received: ArrayLike,
    paths: Iterable[tuple[complex, int, float]],
    noise: float,
    *,
    qam: int = 4,
    detector: str | Callable[[Observation, int], SoftSymbols] = "mp",
    rows: int | None = None,
) -> SoftSymbols:
    """The symbols X(m, n) of unit power behind the matched filter's Y(m, n), with noise of this variance.

    A path is (h, l, k): y(t) = Σ h · x(t − l) · exp(j 2π k (t − l) / MN), with t and l in whole symbols
    and k in Doppler bins. Only the first `rows` rows carry symbols, if that is given; the rest are zero.
    `ep`, `lmmse` and a fractional k need as many rows of zeros as the longest delay.
    """
    grid, table = np.asarray(received, np.complex64), np.array(list(paths), complex)
    name = load_plugin(detector) if names_code(detector) else str(detector)
    on_paths = None if names_code(name) else part_named(name, DETECTORS, "detector").on_paths
    if grid.ndim != 2 or not grid.size or not np.isfinite(grid).all():
        raise InputError("the received grid must be a matrix of finite numbers")
    if table.shape[1:] != (3,) or not np.isfinite(table).all() or table[:, 1:].imag.any():
        raise InputError("give at least one path, each as (complex gain, delay, Doppler)")
    (m, n), gains, delays, dopplers = grid.shape, table[:, 0], table[:, 1].real, table[:, 2].real
    rows = m if rows is None else rows
    if (delays % 1).any() or delays.min() < 0 or delays.max() >= m:
        raise InputError(f"every delay must be a whole number of symbols from 0 to {m - 1}")
    if not 0 < rows <= m:
        raise InputError(f"rows must be from 1 to {m}, not {rows}")
    if not 0 <= noise < np.inf:
        raise InputError(f"the noise's variance must be zero or more, not {noise}")
    levels(qam)
    lags, taps = delays.astype(int), int(delays.max()) + 1
    if on_paths and not (dopplers % 1).any():
        soft: SoftSymbols = load(on_paths)(
            grid, GridPaths(gains, lags, dopplers.astype(int)), noise, qam, rows=rows
        )
        return soft
    if rows + taps - 1 > m:
        raise InputError(
            f"this detector and channel need the last {taps - 1} rows to be zero; "
            f"send such a grid, and pass rows={m - taps + 1}"
        )

    by_tap, rates = np.zeros((taps, len(gains)), complex), dopplers / (m * n)
    by_tap[lags, np.arange(len(gains))] = gains * phasors(-rates * lags)
    periods = fft.ifft(grid[: rows + taps - 1].T, axis=0, norm="ortho")
    observation = Observation(periods, Channel(by_tap, rates, m, n), noise)
    soft = detector_named(name)(observation, qam, np.zeros(0, complex))
    return SoftSymbols(soft.values, soft.variance)
