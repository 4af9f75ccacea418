import numpy as np
import pytest

from tests.signals import noise, stream
from transceiver.frame.format import FrameFormat
from transceiver.frame.header import Header
from transceiver.frame.testbits import known_bits
from transceiver.modem.chain import Chain
from transceiver.sync.capture import Capture


@pytest.mark.parametrize("error", [-0.85, -0.45, 0.2, 0.55])
@pytest.mark.parametrize(
    ("waveform", "detector", "qam", "snr_db"),
    [("oddm", "ep", 4, 10), ("oddm", "ep", 64, 28), ("oddm", "lmmse", 16, 25), ("otfs", "ep", 4, 10)],
)
def test_a_carrier_estimate_over_half_the_spacing_off(error, waveform, detector, qam, snr_db, rng):
    """The pilots alone see such an error as one of the opposite sign."""
    format = FrameFormat(256, 32, 8, waveform=waveform)
    sent = np.pad(stream(format, 1, qam) * 0.5**0.5, 400)
    heard = (sent + noise(rng, len(sent)) * 10 ** (-snr_db / 20)).astype(np.complex64)
    capture = Capture(heard, 0, 400 + 2 * (format.q + format.grid_start - 7), 1.0, error / (2 * format.m))
    reception = Chain(format, 1.28e6, detector).receive(capture)
    assert np.mean(reception.bits != known_bits(0, len(reception.bits))) < 0.01
    assert reception.cfo_hz == pytest.approx(0, abs=10)


def test_a_frame_that_is_certain_at_once_gets_no_more_passes_unless_a_row_is_hit(rng):
    format = FrameFormat(256, 64, 8)
    sent = np.pad(stream(format, 1, 4) * 0.5**0.5, 400)
    heard = (sent + 0.1 * noise(rng, len(sent))).astype(np.complex64)
    grid_time = 400 + 2 * (format.q + format.grid_start - 7)
    clicked = heard.copy()
    clicked[grid_time + 2 * (30 * 256 + 100)] += 3
    scheme = Chain(format, 1.28e6).scheme
    looks = (
        scheme.estimate(scheme.demodulate(Capture(x, 0, grid_time, 1.0, 0.0), None)) for x in (heard, clicked)
    )
    clean, hit = (scheme.detect(look, Header(0)) for look in looks)
    assert clean.cells.passes == 1 < hit.cells.passes
    assert clean.content.evm(4) == pytest.approx(0.1, rel=0.03)
