"""CP-OFDM's part of the frame: n symbols of m subcarriers, with a comb of pilots in each."""

from dataclasses import dataclass

import numpy as np

from hw.radio import Samples
from transceiver.arrays import Complexes, Reals, phasors
from transceiver.channel.response import Response
from transceiver.channel.taps import Channel
from transceiver.channel.truth import Truth
from transceiver.clean.levels import pilot_levels
from transceiver.detect.ici import MovingResponse
from transceiver.estimate.comb import CombEstimator
from transceiver.frame.comb import Comb
from transceiver.frame.format import HEADER_CELLS, SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.header import Header
from transceiver.modem.ofdm_cleaning import SLACK, clean_samples, excess_noise, spoilt_pilots, with_excess
from transceiver.modem.scheme import Cleaning, Detection, Heard, Scheme
from transceiver.parts import DETECTORS, part_named
from transceiver.sync.capture import Capture
from transceiver.sync.retime import retime
from transceiver.waveform.moments import posterior
from transceiver.waveform.multicarrier import Ofdm, analyze, subcarriers, synthesize
from transceiver.waveform.qam import SoftSymbols

ROUNDS = {4: 4, 16: 6, 64: 6, 256: 6}
"""Times that the interference between subcarriers is cancelled."""
FADES = 0.5
"""Each subcarrier has a fade of its own, so their geometric mean must be this much better than enough."""
NEGLIGIBLE = 0.02
"""Interference under this share of the noise is left."""


@dataclass(frozen=True)
class OfdmLook:
    heard: Heard
    """Its symbols are the subcarriers, as (n, m)."""
    response: Response
    moving: MovingResponse
    noise: float
    cells: SoftSymbols
    """Behind the one-tap equalizer."""


class OfdmScheme(Scheme[OfdmLook]):
    """A one-tap equalizer, and then, unless the detector is linear, cancellation of what subcarriers leak."""

    slack = SLACK

    def __init__(self, format: FrameFormat, detector: str, estimator: str) -> None:
        super().__init__(format, detector, estimator)
        self.takes_feedback = part_named(detector, DETECTORS, "detector").cancels_ici
        self._waveform = Ofdm(format.m, format.n, format.taps, SAMPLES_PER_SYMBOL)
        self._period = format.m + format.taps
        self._comb = Comb(format)
        self._estimator = CombEstimator(format, self._comb.columns)
        self._boost = (format.m / (format.m - 1)) ** 0.5
        """The empty subcarrier's power goes to the others."""

    def modulate(self, cells: Samples) -> Samples:
        samples = self._waveform.modulate(self._comb.lay_out(cells) * self._boost)
        return np.pad(samples, self.format.q * SAMPLES_PER_SYMBOL)

    def pulse(self, lags: Reals) -> Complexes:
        m = self.format.m
        return np.sinc(lags) / np.sinc(lags / m) * phasors((m % 2 - 1) / (2 * m) * lags)

    def demodulate(self, capture: Capture, truth: Truth | None) -> Heard:
        samples, rms = retime(capture, -self.format.taps, self.format.n * self._period)
        symbols = self._waveform.demodulate(samples) / self._boost
        levels = pilot_levels(self._comb.snapshots(symbols), self.slack.on_weak_taps)
        return Heard(capture, symbols, rms, truth, bool(levels.hit.any()))

    def estimate(self, heard: Heard) -> OfdmLook:
        known = self._known(heard.known) if heard.truth else None
        response, moving, noise = self._measure(heard.symbols, 1.0, known, heard.cleaning)
        cells = self._in_order(moving.equalize(heard.symbols, noise + response.error + _lost(heard)))
        return OfdmLook(heard, response, moving, noise, cells)

    def header_cells(self, look: OfdmLook) -> Complexes:
        return look.cells.values[:HEADER_CELLS] / (look.cells.variance[:HEADER_CELLS] + 0.1)

    def detect(self, look: OfdmLook, header: Header, enough: float = 0.0) -> Detection[OfdmLook]:
        matters = self.takes_feedback and look.moving.leaks.mean() > NEGLIGIBLE * look.noise
        for done in range(ROUNDS[header.qam] if matters else 0):
            if enough and np.mean(np.log(look.cells.variance)) < np.log(enough * FADES):
                break
            means, variances = posterior(look.cells, header.qam)
            means[:HEADER_CELLS], variances[:HEADER_CELLS] = header.cells(), 0
            look = self._cancel(look, means, variances, remeasure=done % 2 == 1)
        return self._detection(look, header)

    def feed_back(
        self, found: Detection[OfdmLook], means: Complexes, variances: Reals
    ) -> Detection[OfdmLook]:
        return self._detection(self._cancel(found.look, means, variances, True, decided=True), found.header)

    def _cancel(
        self, look: OfdmLook, means: Complexes, variances: Reals, remeasure: bool, decided: bool = False
    ) -> OfdmLook:
        """Take out what cells with these posteriors leak. If `decided`, they also serve as pilots."""
        heard, response, moving, noise = look.heard, look.response, look.moving, look.noise
        sent, spread = self._comb.lay_out(means), np.zeros((self.format.n, self.format.m), np.float32)
        spread.ravel()[self._comb.places] = variances
        cleaned = heard.symbols - moving.interference(sent)
        if remeasure and not heard.truth:
            response, moving, noise = self._measure(cleaned, spread, None, heard.cleaning)
            if decided and not heard.cleaning:
                response = self._estimator.from_decisions(response, moving.taps, cleaned, sent, spread)
                moving = MovingResponse(response, self.format.n, self._period)
        cells = moving.combine(
            cleaned - moving.taps * sent, sent, spread, noise + response.error + _lost(heard)
        )
        return OfdmLook(heard, response, moving, noise, self._in_order(cells))

    def _detection(self, look: OfdmLook, header: Header) -> Detection[OfdmLook]:
        snr = look.moving.energy / max(look.noise, 1e-30) / self._boost**2
        return Detection(look, header, look.cells, self._taps(look.response), look.noise, snr, look.heard)

    def is_hit(self, found: Detection[OfdmLook], closely: bool) -> bool:
        return not closely and self._excess(found) is not None

    def _excess(self, found: Detection[OfdmLook]) -> Reals | None:
        look = found.look
        floor = look.noise + look.response.error + _lost(look.heard)
        means = posterior(look.cells, found.header.qam)[0]
        means[:HEADER_CELLS] = found.header.cells()
        return excess_noise(look.heard.symbols, look.moving, self._comb.lay_out(means), floor)

    def clean(self, heard: Heard) -> Heard | None:
        heard, neighbour = self.without_neighbours(heard)
        samples = retime(heard.capture, -self.format.taps, self.format.n * self._period)[0] / self._boost
        return clean_samples(self._waveform, self._comb, heard, samples, neighbour)

    def clean_again(self, found: Detection[OfdmLook]) -> Detection[OfdmLook] | None:
        if (excess := self._excess(found)) is None:
            return None
        return self.detect(
            self.estimate(with_excess(found.heard, excess, found.look.moving.energy)), found.header
        )

    def _in_order(self, grid: SoftSymbols) -> SoftSymbols:
        places = self._comb.places
        return SoftSymbols(grid.values.ravel()[places], grid.variance.ravel()[places])

    def _measure(
        self, received: Complexes, variances: Reals | float, known: Response | None, cleaning: Cleaning | None
    ) -> tuple[Response, MovingResponse, float]:
        """The response, and the noise without the interference of cells with these variances."""
        response = known or self._estimator.estimate(
            self._comb.measured(received), spoilt_pilots(self._comb, cleaning)
        )
        moving, noise = MovingResponse(response, self.format.n, self._period), response.noise
        if not known:
            noise = max(noise - float(np.mean(moving.leaks * variances)), 0.1 * noise)
        return response, moving, max(noise, 1e-7)

    def _known(self, truth: Truth) -> Response:
        gains = truth.responses(subcarriers(self.format.m) / self.format.m)
        # The mean of a period's sample times lies half a sample before its middle.
        gains = gains * phasors(-truth.dopplers / (2 * SAMPLES_PER_SYMBOL))
        return Response(gains, truth.dopplers, truth.noise / self._boost**2)

    def _taps(self, response: Response) -> Channel:
        m = self.format.m
        taps = synthesize(response.gains.T, m).T[: self.format.taps] / m**0.5
        return Channel(taps, response.dopplers, m, self.format.n)

    def breaks_off(self, heard: Heard) -> bool:
        pilots = self._comb.measured(heard.symbols)
        if (spoilt := spoilt_pilots(self._comb, heard.cleaning)) is not None and not spoilt.all():
            pilots = pilots[spoilt.mean(axis=1) <= np.median(spoilt.mean(axis=1))]
        energies = np.abs(analyze(pilots, pilots.shape[1])) ** 2
        opening, ending = energies[:2].sum(axis=0), energies[-1]
        strongest = np.argsort(-opening)[: len(opening) // 4]
        return bool(
            opening[strongest].sum() > 0.7 * opening.sum() and ending[strongest].sum() <= 0.45 * ending.sum()
        )


def _lost(heard: Heard) -> Reals | float:
    return heard.cleaning.lost if heard.cleaning else 0.0
