"""The edge filter against closed forms, and what a second look gains through the whole receiver."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from benchmarks.cases import REFERENCE, Case
from tests.signals import error_db, noise, stream, textbook_pulse
from transceiver.channel.truth import Truth
from transceiver.frame.format import FrameFormat
from transceiver.frame.header import Header
from transceiver.frame.testbits import known_bits
from transceiver.modem.chain import Chain
from transceiver.sync.capture import Capture
from transceiver.sync.synchronizer import Synchronizer
from transceiver.waveform.pulse import edge_band, edge_filter, edge_pulse, raised_cosine

FINE = np.arange(-200, 200, 1 / 8)
FORMAT = FrameFormat(256, 32, 8, waveform="oddm-filtered")


def errors(reception):
    return np.count_nonzero(reception.bits != known_bits(reception.header.number, len(reception.bits)))


def test_the_edge_pulse_is_the_filters_response():
    lags = np.arange(-12, 12, 0.3)
    heard = edge_filter(FINE - lags[:, None], 0.25) @ textbook_pulse(FINE, 0.25) / 8
    assert error_db(edge_pulse(lags, 0.25), heard) < -80
    assert np.sum(edge_filter(FINE, 0.25) ** 2) / 8 == pytest.approx(edge_band(0.25), rel=1e-4)


@pytest.mark.parametrize("delay", [0, 0.2, 0.5])
def test_the_two_branches_hold_all_of_an_echos_energy(delay):
    lags = np.arange(-200, 200) - delay
    assert np.sum(raised_cosine(lags, 0.25) ** 2 + edge_pulse(lags, 0.25) ** 2) == pytest.approx(1, abs=1e-6)


def half_a_symbol_late(rng, snr_db, neighbour=0):
    """A frame whose samples are taken at the worst phase, where a(t) alone keeps 87.5 % of the energy."""
    sent = np.pad(stream(FORMAT, 1) * 0.5**0.5, 400)
    heard = (
        sent
        + noise(rng, len(sent)) * 10 ** (-snr_db / 20)
        + neighbour * np.exp(0.72j * np.pi * np.arange(len(sent)))
    )
    time = 400 + 2 * (FORMAT.q + FORMAT.grid_start) - 15
    return Capture(heard.astype(np.complex64), 0, time, 1.0, 0.0)


@pytest.mark.parametrize("known", [True, False])
def test_the_sampling_phase_costs_nothing(known, rng):
    truth = Truth(np.ones(1, complex), np.array([7.5]), np.zeros(1), 10**-0.7) if known else None
    chain = Chain(FORMAT, 1.0)
    wrong = sum(errors(chain.receive(half_a_symbol_late(rng, 7), Header(0), truth)) for _ in range(20))
    ber = wrong / (20 * FORMAT.content_bits(4))
    assert special.ndtr(-(10 ** (7.1 / 20))) < ber < special.ndtr(-(10 ** (6.7 / 20)))


def test_a_strong_neighbour_in_the_edge_filters_band_does_no_harm(rng):
    chain, captures = Chain(FORMAT, 1.0), [half_a_symbol_late(rng, 9, 3) for _ in range(10)]
    once, twice = (sum(errors(chain.receive(c, hurried=h)) for c in captures) for h in (True, False))
    assert 0 < twice < 1.03 * once


@pytest.mark.parametrize(
    "changes",
    [{}, {"waveform": "otfs"}, {"qam": 16, "snr": 18}, {"grid": (128, 8)}, {"pilot": "impulse"}],
    ids=str,
)
def test_a_second_look_mends_a_fifth_of_the_errors_or_more(changes):
    settings = REFERENCE.replace(**{"snr": 11} | changes)
    format, rate_hz = settings.frame_format, settings.symbol_rate_hz
    case, chain = Case(settings, 400_000 // format.symbols), Chain(format, rate_hz)
    captures = case.captures(Synchronizer(format, rate_hz, settings.frequency_hz))
    looks = [[chain.receive(capture, hurried=hurried) for hurried in (True, False)] for capture in captures]
    once, twice = np.sum([[errors(first), errors(second)] for first, second in looks if first.header], axis=0)
    assert 0 < twice < 0.8 * once


@given(st.integers(20, 200), st.integers(17, 70), st.integers(0, 40), st.floats(0, 1), st.floats(-12, 12))
def test_a_second_look_does_no_harm_on_any_grid_at_any_level(rows, n, cp, phase, exponent):
    rng, format = np.random.default_rng(n), FrameFormat(rows + 2 * max(cp + 11, 16), n, cp)
    sent = np.pad(stream(format, 1) * 0.5**0.5, 600)
    heard = (0.8 * sent + 0.6j * np.roll(sent, 3) + 0.35 * noise(rng, len(sent))) * 10**exponent
    time = 600 + 2 * (format.q + format.grid_start - 6 - phase)
    capture, chain = Capture(heard.astype(np.complex64), 0, time, 1.0, 0.0), Chain(format, 1.0)
    once, twice = (chain.receive(capture, Header(0), hurried=hurried) for hurried in (True, False))
    assert np.isfinite(twice.symbols.llrs(4)).all()
    assert errors(twice) <= errors(once) + 2 + errors(once) ** 0.5
