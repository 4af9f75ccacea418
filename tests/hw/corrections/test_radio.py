"""The wrapper, against the faults' own equations."""

import inspect
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from hw import Block, RadioInfo, Tuning
from hw.corrections import Corrections, store_corrections, with_stored_corrections
from hw.corrections.samples import ReceiveCorrector, equalizer
from hw.corrections.values import RESPONSE_AT
from hw.radio import Bursting, Correctable, Reporting

TUNING = Tuning(2e6, 1e9, 2e6, 40)


class Plain:
    info = RadioInfo("test", "1", "a test radio")

    def __init__(self, *blocks):
        self.blocks, self.written = list(blocks), []

    def configure(self, tx, rx):
        self.tuned = tx, rx
        return tx, rx

    def write(self, samples):
        self.written.append(samples)

    def read(self):
        return self.blocks.pop(0) if self.blocks else None

    def finish(self):
        pass


class Capable(Plain):
    stream_limit_hz, notices = 6e6, ("Its own.",)
    repeat = Plain.write

    def __init__(self, *blocks):
        super().__init__(*blocks)
        self.settings = {}

    def hardware_corrections(self):
        return frozenset({"clock", "rx_dc", "rx_iq"})

    def set_hardware_correction(self, name, value):
        self.settings[name] = value

    def receive_bursts(self, samples):
        pass

    def describe(self):
        return {"Model": "test"}


def corrected(radio, tuning=TUNING, **values):
    store_corrections(radio.info, TUNING, Corrections(**values))
    radio = with_stored_corrections(radio)
    radio.took = radio.configure(tuning, tuning)
    return radio


def skew(x, db, deg):
    gain, angle = 10 ** (db / 20), np.radians(deg)
    return x.real + 1j * gain * (x.imag * np.cos(angle) + x.real * np.sin(angle))


def tone(frequency, count=5000):
    return (0.5 * np.exp(2j * np.pi * frequency * np.arange(count))).astype(np.complex64)


def test_with_nothing_to_apply_the_samples_are_the_very_same():
    block = Block(tone(0.1))
    radio = corrected(Plain(block), rx_dc=0j, rx_dc_gain_db=10, ppm=0.0, delay_samples=3)
    radio.write(block.samples)
    assert radio.read() is block
    assert radio.written[0] is block.samples
    assert radio.notices == ()


def test_dc_and_imbalance_are_undone_on_both_sides():
    x = tone(0.1)
    heard = (skew(x, 0.7, -4) + 0.02j).astype(np.complex64)
    values = {"rx_dc": 0.02j, "rx_iq_db": 0.7, "rx_iq_deg": -4, "tx_iq_db": -1, "tx_iq_deg": 6}
    radio = corrected(Plain(Block(heard)), tx_dc=0.01 - 0.03j, **values)
    radio.write(x)
    np.testing.assert_allclose(radio.read().samples, x, atol=1e-6)
    np.testing.assert_allclose(skew(radio.written[0] + 0.01 - 0.03j, -1, 6), tone(0.1), atol=1e-6)
    np.testing.assert_array_equal(x, tone(0.1))


def test_a_fast_crystal_is_tuned_low_and_resampled():
    fast = 1 + 200e-6
    inner = Plain(Block(tone(0.1 / fast)[:3]), Block(tone(0.1 / fast)[3:]))
    radio = corrected(inner, ppm=200)
    assert inner.tuned[0].frequency_hz == inner.tuned[1].frequency_hz == pytest.approx(1e9 / fast, abs=1)
    assert radio.took[1].frequency_hz == pytest.approx(1e9, abs=1)
    np.testing.assert_allclose(radio.read().samples[50:4900], tone(0.1)[50:4900], atol=1e-3)
    radio.write(tone(0.1))
    radio.finish()
    np.testing.assert_allclose(np.concatenate(inner.written)[50:4980], tone(0.1 / fast)[50:4980], atol=1e-3)


def test_a_gap_survives_a_block_that_is_held_back():
    radio = corrected(Plain(Block(tone(0.1, 3), gap=True), Block(tone(0.1))), ppm=20)
    assert radio.read().gap
    assert radio.read() is None


def test_the_equalizer_is_a_convolution_that_flattens(rng):
    response = tuple(2 * at - 12 * at**2 for at in RESPONSE_AT)
    taps = equalizer(response)
    gains = np.exp(-2j * np.pi * np.outer(RESPONSE_AT, np.arange(-4, 5))) @ taps
    np.testing.assert_allclose(20 * np.log10(np.abs(gains)), np.negative(response), atol=0.05)
    x = rng.standard_normal(2000).view(complex).astype(np.complex64)
    corrector = ReceiveCorrector(Corrections(rx_response_db=response))
    pieces = [corrector.process(x[a:b].copy()) for a, b in pairwise([0, 2, 3, 500, 1000])]
    np.testing.assert_allclose(np.concatenate(pieces), np.convolve(x, taps, "same")[:-4], atol=1e-5)


def test_each_fault_is_corrected_in_the_hardware_or_the_samples_and_never_both():
    values = {"ppm": 9, "clock_setting": -9, "rx_dc": 0.1, "rx_dc_setting": 0.3j, "rx_iq_db": 1}
    inner = Capable(Block(skew(tone(0.1), 1, 0).astype(np.complex64)))
    radio = corrected(inner, **values)
    assert inner.settings == {"clock": -9, "rx_dc": 0.3j, "rx_iq": 0}
    assert inner.tuned == (TUNING, TUNING)
    np.testing.assert_allclose(radio.read().samples, tone(0.1), atol=1e-6)
    assert radio.notices == (
        "Applied the calibration of test 1: clock (+9.00 ppm), receive DC in the hardware; "
        "receive IQ in the samples.",
        "Its own.",
    )


def test_a_setting_that_the_driver_does_not_offer_falls_back_on_the_samples():
    radio = corrected(Plain(Block(tone(0.1) + 0.1)), rx_dc=0.1, rx_dc_setting=0.3j)
    np.testing.assert_allclose(radio.read().samples, tone(0.1), atol=1e-6)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"frequency_hz": 1.02e9}, None),
        ({"frequency_hz": 2e9}, "1 GHz, far from 2 GHz"),
        ({"gain_db": 60}, "60 dB"),
    ],
)
def test_a_far_tuning_draws_one_warning(change, warning):
    radio = corrected(Plain(), replace(TUNING, **change), rx_dc=0.1, rx_dc_gain_db=40, tx_dc=0.1)
    assert [warning in notice for notice in radio.notices[1:]] == ([True] if warning else [])


def test_capabilities_pass_through_and_none_is_invented():
    radio, plain = corrected(Capable(), tx_dc=0.1), corrected(Plain(), tx_dc=0.1)
    for capability in (Bursting, Correctable, Reporting):
        assert isinstance(radio, capability)
        assert not isinstance(plain, capability)
        assert all(inspect.getattr_static(radio, name) for name in vars(capability) if name[0] != "_")
    radio.repeat(tone(0.1))
    np.testing.assert_allclose(radio.written[0], tone(0.1) - 0.1, atol=1e-6)
