"""OTFS and OFDM on the air against docs/baselines.md, and their receivers against closed forms."""

import numpy as np
import pytest
from scipy import special

from benchmarks.cases import Case
from tests.signals import error_db, noise, stream
from transceiver import InputError, Settings
from transceiver.frame.format import FrameFormat
from transceiver.frame.header import Header
from transceiver.frame.preamble import sync_samples
from transceiver.frame.testbits import known_bits, pseudo_random_bits
from transceiver.modem.chain import Chain
from transceiver.modem.reception import Reception
from transceiver.parts import WAVEFORMS
from transceiver.sync.synchronizer import Synchronizer

BASELINES = ["otfs", "ofdm"]
TAPS = 16


def qpsk(bits):
    return ((1 - 2.0 * bits[::2]) + 1j * (1 - 2.0 * bits[1::2])) / np.sqrt(2)


def tones(m, times):
    """(times, subcarriers), with time in symbols."""
    return np.exp(2j * np.pi * np.outer(times, np.arange(m) - m // 2) / m)


def sent_body(format):
    """The first frame without its preamble, and its cells."""
    samples, sync = stream(format, 1), sync_samples(format) * np.sqrt(2)
    samples[: len(sync)] -= sync
    cells = np.concatenate([Header(0).cells(), qpsk(known_bits(0, format.content_bits(4)))])
    return samples[2 * (16 + 512) :][: format.samples - 2 * 512], cells


def receive(format, samples):
    synchronizer, chain = Synchronizer(format, 1e6, 0), Chain(format, 1e6)
    captures = synchronizer.push(samples.astype(np.complex64)) + synchronizer.flush()
    return [Reception.of(frame) for frame in map(chain.receive, captures) if not frame.failed_at]


@pytest.mark.parametrize("m", [64, 75])
def test_otfs_on_the_air(m):
    n = 16
    body, cells = sent_body(FrameFormat(m, n, 4, waveform="otfs"))
    grid = np.zeros((m, n), complex)
    grid[:-31] = cells.reshape(-1, n)
    grid[-31:, n // 2] = np.exp(-1j * np.pi * np.arange(1 - TAPS, TAPS) ** 2 / TAPS) * np.sqrt(n)
    across_doppler = np.exp(2j * np.pi * np.outer(np.arange(n), np.arange(n)) / n)
    time_frequency = tones(m, np.arange(m)).conj().T @ grid @ across_doppler / np.sqrt(m * n)
    expected = (tones(m, np.arange(2 * m) / 2) @ time_frequency).T.ravel() / np.sqrt(m)
    assert error_db(body, np.concatenate([expected[-62:], expected])) < -100


@pytest.mark.parametrize("m", [64, 125])
def test_ofdm_on_the_air(m):
    n, step = 16, max(2, 2 * m // (3 * TAPS))
    body, cells = sent_body(FrameFormat(m, n, 4, waveform="ofdm"))
    k = np.tile(np.arange(m) - m // 2, (n, 1))
    is_pilot = k % step == step // 2
    grid, places = np.zeros(n * m, complex), np.flatnonzero(~is_pilot & (k != 0))
    grid[is_pilot.ravel()] = qpsk(pseudo_random_bits("oddm ofdm pilots", 2 * is_pilot.sum()))
    count = len(places)
    stride = next(s for s in range(int(0.618034 * count), count) if np.gcd(s, count) == 1)
    grid[places[np.arange(count) * stride % count]] = cells
    expected = grid.reshape(n, m) @ tones(m, np.arange(-2 * TAPS, 2 * m) / 2).T / np.sqrt(m - 1)
    assert error_db(body, expected.ravel()) < -100


@pytest.mark.parametrize("waveform", BASELINES)
@pytest.mark.parametrize("profile", ["paper", "pluto", "narrow"])
def test_baselines_have_the_power_and_nearly_the_rate_of_oddm(waveform, profile):
    settings = Settings(profile=profile, waveform=waveform)
    assert np.mean(np.abs(stream(settings.frame_format, 4)) ** 2) == pytest.approx(1, rel=0.015)
    assert settings.bit_rate == pytest.approx(Settings(profile=profile).bit_rate, rel=0.05)


@pytest.mark.parametrize("waveform", BASELINES)
def test_the_whole_receiver_is_near_theory_in_noise(waveform):
    radios = {"tx_radio": "sim:ideal,ppm=24", "rx_radio": "sim:ideal,ppm=-24,rx_dc_dbfs=-34"}
    outcome = Case(Settings(waveform=waveform, snr=7, seed=1, **radios), 8).receive()
    assert outcome.numbers == list(range(8))
    assert special.ndtr(-(10 ** (7.1 / 20))) < outcome.ber < special.ndtr(-(10 ** (6.7 / 20)))
    assert outcome.snr_db == pytest.approx(7, abs=0.4)
    assert np.mean(outcome.offsets_hz) == pytest.approx(48e-6 * 2.45e9, abs=20)


def test_otfs_carries_16_qam_through_fractional_delays_at_speed():
    outcome = Case(Settings(waveform="otfs", channel="etu", speed=500, qam=16, snr=35, seed=2), 5).receive()
    assert len(outcome.numbers) == 5
    assert outcome.ber < 1e-4


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("scale", [1e-6, 3e4])
def test_a_reception_serves_the_window_and_the_decoder(waveform, scale, rng):
    format = FrameFormat(128, 16, 4, waveform=waveform)
    sent = stream(format, 2, qam=16)
    turning = np.exp(2j * np.pi * 3 * np.arange(len(sent)) / (2 * 128 * 16))
    heard = sent + 0.4 * np.roll(sent, 2 * 3) * turning + 0.02 * noise(rng, len(sent))
    first, _ = receive(format, heard * scale)
    bits = known_bits(0, format.content_bits(16))
    np.testing.assert_array_equal(first.content.llrs(first.header.qam) < 0, bits)
    assert len(first.symbols) == format.content_cells
    assert np.mean(np.abs(first.received) ** 2) == pytest.approx(1, rel=1e-3)
    response = np.abs(first.channel.delay_doppler())
    assert response.shape == (format.taps, format.n)
    tap, doppler = np.unravel_index(response.argmax(), response.shape)
    assert response[tap + 3, doppler + 3] / response.max() == pytest.approx(0.4, abs=0.06)


@pytest.mark.parametrize("waveform", BASELINES)
def test_a_frame_that_breaks_off_is_not_received(waveform, rng):
    format = FrameFormat(256, 32, 4, waveform=waveform)
    samples = np.pad(stream(format, 2)[: int(1.8 * format.samples)], (0, format.samples))
    assert [r.header.number for r in receive(format, samples + 0.1 * noise(rng, len(samples)))] == [0]


@pytest.mark.parametrize("waveform", BASELINES)
@pytest.mark.parametrize("n", [4, 5, 8, 16, 400])
def test_the_smallest_grids_work(waveform, n, rng):
    with pytest.raises(InputError, match="make M at least") as refusal:
        FrameFormat(8, n, 1, waveform=waveform)
    format = FrameFormat(int(str(refusal.value).split()[-1]), n, 1, waveform=waveform)
    samples = stream(format, 2)
    first, _ = receive(format, samples + 0.01 * noise(rng, len(samples)))
    np.testing.assert_array_equal(first.bits, known_bits(0, format.content_bits(4)))
