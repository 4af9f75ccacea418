"""Faults drawn at random are found, and are gone when measured by other means."""

import numpy as np
import pytest

from calibration import Plan, calibrate
from hw import Tuning, open_radios
from hw.corrections import load_calibration, with_stored_corrections
from tests.calibration.radios import Awkward, OwnCorrections, Wrapped, address, cabled, run
from transceiver import Settings
from transceiver.link.link import Link

TOLERANCES = {"ppm": 0.1, "tx_iq_db": 0.1, "rx_iq_db": 0.1, "tx_iq_deg": 0.2, "rx_iq_deg": 0.2}
TOLERANCES |= {
    "tx_dc_dbfs": 0.3,
    "rx_dc_dbfs": 0.3,
    "rx_droop_db": 0.1,
    "rx_tilt_db": 0.1,
    "delay_samples": 0.1,
}
LINES = ("tx_dc_dbfs", "rx_dc_dbfs", "tx_image_dbc", "rx_image_dbc")


def drawn(seed):
    draw = np.random.default_rng(seed).uniform
    faults = {"ppm": draw(-25, 25), "phase_noise_deg": draw(0.2, 1), "delay_samples": draw(0, 3000)}
    for side in ("tx", "rx"):
        faults |= {f"{side}_iq_db": draw(-1.5, 1.5), f"{side}_iq_deg": draw(-8, 8)}
        faults[f"{side}_dc_dbfs"] = draw(-45, -22)
    return faults | {"rx_droop_db": draw(0, 1), "rx_tilt_db": draw(-1, 1)}


def assert_found(report, faults, *keys):
    summary = report.as_dict()
    assert not report.failed
    for key in keys:
        assert summary["measured"][key] == pytest.approx(faults[key], abs=TOLERANCES[key]), key
    assert all(summary["residual"][key] <= -55 for key in LINES if summary["residual"][key] is not None)


def lines_heard(sender, receiver, frequencies):
    """dBFS at these frequencies, while the sender writes a tone at 200 kHz and is tuned 50 kHz high."""
    sender.configure(Tuning(2.56e6, 2.45005e9, 2e6), None)
    receiver.configure(None, Tuning(2.56e6, 2.45e9, 2e6))
    receiver.start()
    sender.start()
    sender.write((0.25 * np.exp(2j * np.pi * 200e3 / 2.56e6 * np.arange(100_000))).astype(np.complex64))
    sender.finish()
    x = np.concatenate([receiver.read().samples for _ in range(5)])[-(1 << 16) :] * np.hanning(1 << 16)
    sender.stop()
    receiver.stop()
    turns = np.outer(frequencies, np.arange(len(x))) / 2.56e6
    return 20 * np.log10(np.abs(2 * np.mean(x * np.exp(-2j * np.pi * turns), axis=1)))


@pytest.mark.parametrize(("seed", "steps"), [(1, Plan().steps), (2, ("clock", "iq", "dc"))])
def test_random_faults_are_found_and_gone(seed, steps):
    faults = drawn(seed)
    report = calibrate(Plan(Settings(radio=address(**faults), seed=seed), steps, "sim:ideal"))
    assert_found(report, faults, *list(TOLERANCES)[: None if "delay" in steps else 7])
    radio, ideal = cabled(address(**faults), "sim:ideal")
    radio = with_stored_corrections(radio)
    # The tone is at its level at 250 kHz only if the carrier is right to a few hertz.
    tone, leak, image = lines_heard(radio, ideal, [250e3, 50e3, -150e3])
    assert (tone, max(leak, image - tone) < -55) == (pytest.approx(-12, abs=1), True)
    tone, dc, image = lines_heard(ideal, radio, [250e3, 0, -250e3])
    assert (tone, max(dc, image - tone) < -55) == (pytest.approx(-12, abs=1), True)


def test_a_64_qam_link_is_bad_before_and_clean_after():
    """On a plain cable the two images act as one, which the receiver mends by itself. Echoes part them."""
    faulty = address(tx_iq_db=1.2, tx_iq_deg=7, rx_iq_db=-0.9, rx_iq_deg=6, tx_dc_dbfs=-28, rx_dc_dbfs=-25)
    settings = Settings(radio=faulty, qam=64, channel="eva", speed=120, snr=35, frames=3, seed=1, workers=1)

    def errors(wrap):
        (radio,) = open_radios([faulty], settings.scene)
        with Link(settings, "link", radio=wrap(radio)) as link:
            link.join(None)
        summary = link.snapshot().summary
        assert summary.frames_received == 3
        return summary.ber

    assert errors(lambda radio: radio) > 1e-2
    assert not calibrate(Plan(settings, ("dc", "iq"))).failed
    assert errors(with_stored_corrections) == 0


def test_stale_queues_losses_and_a_changing_delay_do_no_harm():
    faults = drawn(3)
    radio, reference = cabled(address(**faults), "sim:ideal")
    report = run("clock dc iq flatness", Awkward(radio), reference)
    assert_found(report, faults, *list(TOLERANCES)[:-1])


def test_a_half_duplex_radio_is_measured_through_the_reference():
    faults = drawn(4)
    radio, reference = cabled(address(**faults), "sim:ppm=-20,tx_iq_deg=5,rx_iq_db=1")
    report = run("dc iq delay", Wrapped(radio, full_duplex=False), reference)
    assert_found(report, faults, *list(TOLERANCES)[1:7])
    assert list(report.left_out) == ["delay"]


def test_a_receiver_alone_finds_its_crystal_from_a_known_carrier():
    class Generator(Wrapped):
        def configure(self, tx, rx):
            source.configure(Tuning(2.56e6, 1e9, 2e6), None)
            return super().configure(tx, rx)

        def start(self):
            source.start()
            self.radio.start()

        def read(self):
            source.write(np.full(17_000, 0.1, np.complex64))
            return self.radio.read()

        def stop(self):
            source.stop()
            self.radio.stop()

    radio, source = cabled("sim:ppm=-31.7", "sim:ideal")
    report = run("clock dc iq", Generator(radio, can_transmit=False), carrier_hz=1e9)
    assert_found(report, {"ppm": -31.7}, "ppm")
    assert list(report.left_out) == ["dc (transmit)", "iq"]


@pytest.mark.parametrize(("scale", "used"), [(-0.4j, True), (0, False)])
def test_the_hardware_corrects_whatever_its_units_unless_it_proves_not_to(scale, used):
    faults = {"rx_dc_dbfs": -30, "rx_iq_db": 0.5, "rx_iq_deg": -4}
    (radio,) = cabled(address(**faults).replace(":", ":ideal,"))
    assert_found(run("dc iq", OwnCorrections(radio, scale)), faults, *faults)
    stored = load_calibration(radio.info).entries[0].corrections
    assert (stored.rx_dc_setting is not None, stored.rx_iq_setting is not None) == (used, used)


def test_compression_is_found_from_below_and_the_receiver_never_overdriven():
    radio = Wrapped(*cabled("sim:tx_p1db_dbfs=-9,rx_p1db_dbfs=-6"))
    summary = run("gain", radio, tx_gain=0).as_dict()
    assert summary["measured"]["tx_p1db_dbfs"] == pytest.approx(-9, abs=0.5)
    assert summary["measured"]["rx_p1db_dbfs"] == pytest.approx(-6, abs=0.5)
    # Rapp's amplifier loses 0.2 dB at 3.9 dB under its 1 dB point, which peaks of −3.1 dBFS reach at −9.8 dB.
    assert summary["residual"]["tx_gain_db"] == pytest.approx(-10, abs=1)
    assert radio.tx_gains[0] <= -70
    assert max(radio.tx_gains) < -2


def test_by_default_the_transmitter_keeps_its_headroom_and_the_converter_its_own():
    radio = Wrapped(*cabled("sim:ideal"))
    assert not run("gain", radio).failed
    assert max(radio.tx_gains) == -10
    assert 0.5 < radio.peak < 0.8
