"""Channel estimation: a snapshot of the taps from each pilot block, and a Doppler fit through them.

The channel is a basis expansion in complex exponentials (Giannakis and Tepedelenlioğlu 1998), whose
frequencies ν, in cycles a symbol, are fitted too:

    y[t] = Σ_l h[l, t] x[t − l] + w[t],    h[l, t] = Σ_p gains[l, p] exp(j 2π ν_p t)

1. The last L received symbols of pilot block k hold no data: y_k = C h_k + w, where C is the block's (L, L)
   convolution matrix. The least-squares snapshot is C⁻¹ y_k. Together they are (L, N + 1), M symbols apart.
2. `doppler.py` fits tones to the snapshots, and measures the noise from what is left.
3. The gains are corrected for each tone's turn within a block, which step 1 left out.

`symbols` is always the matched filter's output, from L symbols before the grid to its end: (L + M·N,).
"""

import numpy as np
from scipy import linalg

from hw.kernels.jit import kernel, part
from transceiver.arrays import Complexes, Reals, phasors, tones
from transceiver.channel.observation import Observation
from transceiver.channel.taps import Channel, Estimate
from transceiver.estimate.doppler import Search, ToneFit, fit, plan_search
from transceiver.frame.format import FrameFormat
from transceiver.frame.pilot import pilot_block, pilot_phases


@part
def _turned(matrix: Complexes, gains: Complexes, dopplers: Reals, first: float, step: float) -> Complexes:
    """matrix @ gains, with each tone turned to time first + step·i in row i."""
    product = np.dot(matrix, gains)
    for p in range(len(dopplers)):
        phasor, turn = np.exp(2j * np.pi * dopplers[p] * first), np.exp(2j * np.pi * dopplers[p] * step)
        for i in range(len(product)):
            product[i, p] *= phasor
            phasor *= turn
    return product


@kernel
def _snapshots(symbols: Complexes, m: int, phases: Complexes, deconvolve: Complexes) -> Complexes:
    windows = np.empty((len(deconvolve), len(phases)), np.complex128)
    for k in range(len(phases)):
        for i in range(len(deconvolve)):
            windows[i, k] = symbols[k * m + i] * phases[k].conjugate()
    return np.dot(deconvolve, windows)


@part
def _at_grid_start(
    gains: Complexes, dopplers: Reals, convolve: Complexes, deconvolve: Complexes
) -> Complexes:
    """A tone turns during a block too. Undoing that also moves time zero to the grid's start."""
    return np.dot(deconvolve, _turned(convolve, gains, dopplers, float(len(convolve)), -1.0))


@kernel
def _estimate(
    symbols: Complexes,
    m: int,
    phases: Complexes,
    convolve: Complexes,
    deconvolve: Complexes,
    usable: Reals,
    search: Search,
    centre: float,
) -> tuple[Complexes, Reals, float, float]:
    snapshots = _snapshots(symbols, m, phases, deconvolve).astype(np.complex64)
    gains, frequencies, noise, error = fit(snapshots, usable, search, centre * m)
    dopplers = frequencies / m
    return _at_grid_start(gains, dopplers, convolve, deconvolve), dopplers, noise, error


@kernel
def _without_pilot(
    symbols: Complexes,
    m: int,
    echoes: Complexes,
    gains: Complexes,
    dopplers: Reals,
    turns: Complexes,
    phases: Complexes,
) -> Complexes:
    """Each period's data with their echoes, less those of the pilot blocks before and after them."""
    taps, n = len(gains), turns.shape[1]
    overlap, data_rows = taps - 1, m - 2 * taps + 1
    opening = np.dot(_turned(echoes[-overlap:], gains, dopplers, 0.0, 1.0), turns)
    ending = np.dot(_turned(echoes[:overlap], gains, dopplers, float(data_rows), 1.0), turns)
    received = np.empty((n, m - taps), np.complex64)
    for k in range(n):
        source, target = symbols[taps + k * m :], received[k]
        for i in range(m - taps):
            target[i] = source[i]
        for i in range(overlap):
            target[i] -= opening[i, k] * phases[k]
            target[data_rows + i] -= ending[i, k] * phases[k + 1]
    return received


class PilotBlocks:
    """A frame's n + 1 pilot blocks: one before the grid, and one at the end of each period."""

    def __init__(self, format: FrameFormat) -> None:
        self.format = format
        block = pilot_block(format)
        self._phases = pilot_phases(format)
        self._echoes = np.ascontiguousarray(linalg.convolution_matrix(block, format.taps))
        """Taps to the block's echoes. The middle `taps` of those hold no data."""
        self._convolve = self._echoes[format.taps - 1 : format.pilot_rows]
        self._deconvolve = np.linalg.inv(self._convolve)
        self._pilot_energy = float(np.sum(np.abs(self._convolve[0]) ** 2))

    def snapshots(self, symbols: Complexes) -> Complexes:
        """The taps as each of the n + 1 pilot blocks shows them."""
        return _snapshots(symbols, self.format.m, self._phases, self._deconvolve)

    def by_tones(self, symbols: Complexes, centre: float = 0.0, usable: np.ndarray | None = None) -> Estimate:
        """Pilots give Dopplers only up to whole cycles a period. Those around `centre` are taken."""
        m, n = self.format.m, self.format.n
        weights = np.ones(n + 1) if usable is None else usable.astype(float)
        gains, dopplers, noise, error = _estimate(
            symbols, m, self._phases, self._convolve, self._deconvolve, weights, plan_search(n + 1), centre
        )
        return Estimate(Channel(gains, dopplers, m, n), noise * self._pilot_energy, error)

    def by_fit(self, fit: ToneFit) -> Estimate:
        """The channel that any fit to the snapshots stands for."""
        m, n = self.format.m, self.format.n
        gains, dopplers = np.ascontiguousarray(fit.gains, complex), fit.frequencies / m
        gains = _at_grid_start(gains, dopplers, self._convolve, self._deconvolve)
        return Estimate(Channel(gains, dopplers, m, n), fit.noise * self._pilot_energy, fit.error)

    def observe(self, symbols: Complexes, estimate: Estimate) -> Observation:
        """Take the pilot's echoes out of the data."""
        channel = estimate.channel
        received = _without_pilot(
            symbols,
            channel.m,
            self._echoes,
            channel.gains,
            channel.dopplers,
            channel.period_turns,
            self._phases,
        )
        return Observation(received, channel, estimate.noise + estimate.error)

    def unwrapped(self, symbols: Complexes) -> Complexes:
        """The snapshots with the pilots' own phases left in, so that a steady tone turns evenly."""
        return self.snapshots(symbols) * self._phases

    def of_tones(self, frequencies: Reals) -> Complexes:
        """What exp(j 2π f t) adds to the first of those, as (taps, frequencies)."""
        return self._deconvolve @ phasors(np.outer(np.arange(-self.format.taps, 0), frequencies))

    def windows(self, symbols: np.ndarray) -> np.ndarray:
        """A view of the `taps` symbols of each block that hold no data, as (n + 1, taps)."""
        shape, step = (self.format.n + 1, self.format.taps), symbols.strides[0]
        return np.lib.stride_tricks.as_strided(symbols, shape, (self.format.m * step, step))

    def expected(self, channel: Channel) -> Complexes:
        """What this channel would put into the `windows`."""
        taps, times = self.format.taps, np.arange(self.format.n + 1.0) * self.format.m
        within = (self._convolve @ channel.gains).T * tones(channel.dopplers, np.arange(-taps, 0.0))
        return (tones(channel.dopplers, times).T @ within) * self._phases[:, None]

    def breaks_off(self, symbols: Complexes, usable: np.ndarray | slice = slice(None)) -> bool:
        """Whether clear pilots open the frame and none end it, as when the signal stopped or jumped."""
        energies = np.abs(self.snapshots(symbols)[:, usable]) ** 2
        opening, ending = energies[:, : min(4, self.format.n - 2)].sum(axis=1), energies[:, -2:].sum(axis=1)
        # Noise or data would leave a quarter of the energy on the strongest quarter of the taps.
        strongest = np.argsort(-opening)[: self.format.taps // 4]
        return bool(
            opening[strongest].sum() > 0.7 * opening.sum() and ending[strongest].sum() <= 0.45 * ending.sum()
        )
