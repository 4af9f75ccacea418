"""Channel estimation: a snapshot of the taps from each pilot block, and a Doppler fit through them.

`symbols` is always the matched filter's output, from `taps` symbols before the grid to its end.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from transceiver.arrays import Complexes, phasors
from transceiver.estimate.channel import Channel, Observation
from transceiver.estimate.doppler import fit_tones
from transceiver.frame.format import FrameFormat
from transceiver.frame.pilot import pilot_block, pilot_phases


@dataclass(frozen=True)
class Estimate:
    channel: Channel
    noise: float
    """The variance of the noise on a received symbol."""
    error: float = 0.0
    """The channel's expected squared error, summed over its taps."""


class PilotEstimator:
    def __init__(self, format: FrameFormat) -> None:
        self._format = format
        block = pilot_block(format)
        self._phases = pilot_phases(format)
        self._echoes = linalg.convolution_matrix(block, format.taps)
        """Taps to the block's echoes. The middle `taps` of those hold no data."""
        self._convolve = self._echoes[format.taps - 1 : format.pilot_rows]
        self._deconvolve = np.linalg.inv(self._convolve)
        self._pilot_energy = float(np.sum(np.abs(self._convolve[0]) ** 2))
        self._windows = np.arange(format.taps)[:, None] + format.m * np.arange(format.n + 1)

    def snapshots(self, symbols: Complexes) -> Complexes:
        """The taps as each of the n + 1 pilot blocks shows them."""
        return self._deconvolve @ (symbols[self._windows] * self._phases.conj())

    def estimate(self, symbols: Complexes) -> Estimate:
        format = self._format
        fit = fit_tones(self.snapshots(symbols))
        dopplers = fit.frequencies / format.m
        # A tone turns during a block too. Undoing that also moves time zero to the grid's start.
        turns = phasors(np.outer(format.taps - np.arange(format.taps), dopplers))
        gains = self._deconvolve @ (self._convolve @ fit.gains * turns)
        return Estimate(
            Channel(gains, dopplers, format.m, format.n), fit.noise * self._pilot_energy, fit.error
        )

    def observe(self, symbols: Complexes, estimate: Estimate) -> Observation:
        """Take the pilot's echoes out of the data."""
        format, channel = self._format, estimate.channel
        overlap = format.taps - 1
        received = symbols[format.taps :].reshape(format.n, format.m)[:, : -format.taps].copy()
        for target, echoes, first_row, phases in (
            (received[:, :overlap], self._echoes[-overlap:], 0, self._phases[:-1]),
            (received[:, -overlap:], self._echoes[:overlap], format.data_rows, self._phases[1:]),
        ):
            by_tone = (
                echoes @ channel.gains * phasors(np.outer(first_row + np.arange(overlap), channel.dopplers))
            )
            target -= (by_tone @ (channel.period_turns * phases)).T
        return Observation(received, channel, estimate.noise + estimate.error)

    def breaks_off(self, symbols: Complexes) -> bool:
        """Whether clear pilots open the frame and none end it, as when the signal stopped or jumped."""
        energies = np.abs(self.snapshots(symbols)) ** 2
        opening, ending = energies[:, : min(4, self._format.n - 2)].sum(axis=1), energies[:, -2:].sum(axis=1)
        # Noise or data would leave a quarter of the energy on the strongest quarter of the taps.
        strongest = np.argsort(-opening)[: self._format.taps // 4]
        return bool(
            opening[strongest].sum() > 0.7 * opening.sum() and ending[strongest].sum() <= 0.45 * ending.sum()
        )
