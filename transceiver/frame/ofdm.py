"""CP-OFDM's part of the frame: n symbols of m subcarriers, with a comb of pilots in each."""

import math

import numpy as np

from hw.radio import Samples
from transceiver.arrays import Complexes, Integers, Reals, phasors
from transceiver.detect.ici import MovingResponse
from transceiver.estimate.channel import Channel, Observation
from transceiver.estimate.comb import CombEstimator, Response
from transceiver.frame.format import HEADER_CELLS, SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.front_end import retime
from transceiver.frame.header import Header, read_header
from transceiver.frame.scheme import Detection, Truth, content_of
from transceiver.frame.testbits import pseudo_random_bits
from transceiver.sync.capture import Capture
from transceiver.waveform.moments import posterior
from transceiver.waveform.multicarrier import Ofdm, analyze, subcarriers, synthesize
from transceiver.waveform.qam import SoftSymbols, map_bits

ROUNDS = {4: 4, 16: 6, 64: 6}
"""Times that the interference between subcarriers is cancelled."""
NEGLIGIBLE = 0.02
"""Interference under this share of the noise is left."""


def interleaver(count: int) -> Integers:
    """A stride near the golden section, which takes any run of cells all over the band and the frame."""
    stride = count * 618034 // 1000000
    while math.gcd(stride, count) > 1:
        stride += 1
    return np.arange(count, dtype=np.int64) * stride % count


class OfdmScheme:
    """`lmmse` is the one-tap equalizer. `ep` and `mp` both go on to cancel interference."""

    def __init__(self, format: FrameFormat, detector: str, estimator: str) -> None:
        self._format, self._cancels = format, detector != "lmmse"
        self._waveform = Ofdm(format.m, format.n, format.taps, SAMPLES_PER_SYMBOL)
        self._period = format.m + format.taps
        self._comb = np.array(format.comb) + format.m // 2
        self._estimator = CombEstimator(format, self._comb)
        bits = pseudo_random_bits("oddm ofdm pilots", 2 * format.n * len(self._comb))
        self._pilots = map_bits(bits, 4).reshape(format.n, -1)
        free = np.ones((format.n, format.m), bool)
        free[:, self._comb] = free[:, format.m // 2] = False
        self._places = np.flatnonzero(free)[interleaver(int(free.sum()))]
        self._boost = (format.m / (format.m - 1)) ** 0.5
        """The empty subcarrier's power goes to the others."""

    def modulate(self, cells: Samples) -> Samples:
        samples = self._waveform.modulate(self._lay_out(cells) * self._boost)
        return np.pad(samples, self._format.q * SAMPLES_PER_SYMBOL)

    def receive(
        self, capture: Capture, header: Header | None, truth: Truth | None, hurried: bool
    ) -> Detection | None:
        format = self._format
        samples, scale = retime(capture, -format.taps, format.n * self._period)
        received = self._waveform.demodulate(samples) / self._boost
        if not capture.closed and self._breaks_off(received):
            return None
        known = self._known(truth.scaled(scale)) if truth else None
        response, moving, noise = self._measure(received, 1.0, known)
        cells = self._in_order(moving.equalize(received, noise + response.error))
        header = header or read_header(cells.values[:HEADER_CELLS] / (cells.variance[:HEADER_CELLS] + 0.1))
        if not header:
            return None
        matters = self._cancels and moving.leaks.mean() > NEGLIGIBLE * noise
        for done in range(ROUNDS[header.qam] if matters else 0):
            means, doubt = self._believe(cells, header)
            cleaned = received - moving.interference(means)
            if done % 2 and not known:
                response, moving, noise = self._measure(cleaned, doubt, None)
            residual = cleaned - moving.taps * means
            cells = self._in_order(moving.combine(residual, means, doubt, noise + response.error))
        observation = Observation(synthesize(received, format.m), self._taps(response), noise)
        snr = moving.energy / max(noise, 1e-30) / self._boost**2
        return Detection(header, content_of(cells), observation, snr, received.ravel()[self._places])

    def _lay_out(self, cells: Complexes) -> Samples:
        grid = np.zeros((self._format.n, self._format.m), np.complex64)
        grid[:, self._comb], grid.ravel()[self._places] = self._pilots, cells
        return grid

    def _in_order(self, grid: SoftSymbols) -> SoftSymbols:
        return SoftSymbols(grid.values.ravel()[self._places], grid.variance.ravel()[self._places])

    def _believe(self, cells: SoftSymbols, header: Header) -> tuple[Samples, Reals]:
        """Every subcarrier's mean and variance."""
        means, variances = posterior(cells, header.qam)
        means[:HEADER_CELLS], variances[:HEADER_CELLS] = header.cells(), 0
        doubt = np.zeros((self._format.n, self._format.m), np.float32)
        doubt.ravel()[self._places] = variances
        return self._lay_out(means), doubt

    def _measure(
        self, received: Complexes, doubt: Reals | float, known: Response | None
    ) -> tuple[Response, MovingResponse, float]:
        """The response, and the noise without the interference of cells whose variance is `doubt`."""
        response = known or self._estimator.estimate(received[:, self._comb] * self._pilots.conj())
        moving, noise = MovingResponse(response, self._format.n, self._period), response.noise
        if not known:
            noise = max(noise - float(np.mean(moving.leaks * doubt)), 0.1 * noise)
        return response, moving, max(noise, 1e-7)

    def _known(self, truth: Truth) -> Response:
        gains = truth.responses(subcarriers(self._format.m) / self._format.m)
        # The mean of a period's sample times lies half a sample before its middle.
        gains = gains * phasors(-truth.dopplers / (2 * SAMPLES_PER_SYMBOL))
        return Response(gains, truth.dopplers, truth.noise / self._boost**2)

    def _taps(self, response: Response) -> Channel:
        m = self._format.m
        taps = synthesize(response.gains.T, m).T[: self._format.taps] / m**0.5
        return Channel(taps, response.dopplers, m, self._format.n)

    def _breaks_off(self, received: Samples) -> bool:
        """Whether clear pilots open the frame and none end it, as when the signal stopped or jumped."""
        pilots = received[:, self._comb] * self._pilots.conj()
        energies = np.abs(analyze(pilots, pilots.shape[1])) ** 2
        opening, ending = energies[:2].sum(axis=0), energies[-1]
        strongest = np.argsort(-opening)[: len(opening) // 4]
        return bool(
            opening[strongest].sum() > 0.7 * opening.sum() and ending[strongest].sum() <= 0.45 * ending.sum()
        )
