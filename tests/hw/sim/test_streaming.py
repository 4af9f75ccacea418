"""Waiting, pacing, stopping. Paced tests run on a clock that moves only when someone waits."""

from concurrent.futures import ThreadPoolExecutor, wait
from types import SimpleNamespace

import numpy as np
import pytest

from hw.errors import InputError, RadioError
from hw.open import open_radio, open_radios
from hw.radio import Tuning
from hw.sim import stream
from hw.sim.scene import Scene

RATE = 100e3
TUNING = Tuning(RATE, 1e9, RATE)
QUIET = Scene(snr_db=200, seed=1)


def level(count, value=0.25):
    return np.full(count, value, np.complex64)


def read(radio, blocks):
    return np.concatenate([radio.read().samples for _ in range(blocks)])


def waits(future):
    return not wait([future], timeout=0.05).done


@pytest.fixture
def pool():
    with ThreadPoolExecutor(2) as pool:
        yield pool


@pytest.fixture
def radio(pool):
    radio = open_radio("sim:ideal", QUIET)
    radio.configure(TUNING, TUNING)
    radio.start()
    yield radio
    radio.close()


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=100.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(stream, "time", clock)
    return clock


@pytest.fixture
def paced(clock):
    def sleep(seconds):
        clock.now += seconds + 1e-9

    radio = open_radio("sim:ideal", Scene(snr_db=200, paced=True))
    radio.air.changed.wait = sleep
    radio.configure(TUNING, TUNING)
    radio.start()
    return radio


def test_read_waits_for_the_transmitter_until_it_finishes(radio, pool):
    radio.write(level(100))
    reading = pool.submit(read, radio, 3)
    assert waits(reading)
    radio.finish()
    out = reading.result(60)
    np.testing.assert_allclose(out, np.r_[level(100), np.zeros(len(out) - 100)], atol=1e-6)


def test_a_writer_is_held_back_and_loses_nothing(radio, pool):
    ramp = np.linspace(0, 0.9, 1_500_000).astype(np.complex64)
    writing = pool.submit(lambda: [*map(radio.write, np.split(ramp, 30)), radio.finish()])
    assert waits(writing)
    assert abs(read(radio, 92)[: len(ramp)] - ramp).max() < 1e-7
    writing.result(60)


def test_stop_releases_a_reader_and_a_writer(radio, pool):
    reading = pool.submit(radio.read)
    assert waits(reading)
    radio.stop()
    assert reading.result(60) is None
    radio.start()
    radio.write(level(1 << 20))
    writing = pool.submit(radio.write, level(1))
    assert waits(writing)
    radio.stop()
    writing.result(60)


def test_a_transmitter_alone_neither_waits_nor_keeps_anything():
    sender, receiver = open_radios(["sim:ideal", "sim:ideal"], QUIET)
    sender.configure(TUNING, None)
    sender.start()
    for _ in range(10):
        sender.write(level(1 << 18))
    assert not sender.air.transmitters[0]._runs
    receiver.configure(None, TUNING)
    receiver.start()
    sender.write(level(20_000, 0.5))
    np.testing.assert_allclose(read(receiver, 1), 0.5, atol=1e-6)


@pytest.mark.parametrize(("finished", "heard"), [(True, 50_000), (False, 0)])
def test_closing_a_transmitter_drops_its_queue_unless_it_finished(finished, heard):
    sender, receiver = open_radios(["sim:ideal,delay_samples=60000", "sim:ideal"], QUIET)
    sender.configure(TUNING, None)
    receiver.configure(None, TUNING)
    sender.start()
    receiver.start()
    sender.write(level(50_000))
    if finished:
        sender.finish()
    sender.close()
    assert np.count_nonzero(abs(read(receiver, 14)) > 0.1) == heard
    assert not receiver.air.transmitters


def test_a_muted_transmitter_does_not_leak_and_can_send_again():
    radio = open_radio("sim:ideal,tx_dc_dbfs=-20", QUIET)
    radio.configure(TUNING, TUNING)
    radio.start()
    for _ in range(2):
        radio.write(level(1000, 0))
        radio.finish()
        assert np.count_nonzero(abs(read(radio, 2)) > 0.05) == 1000


def test_a_receiver_alone_hears_new_noise_after_each_start():
    radio = open_radio("sim:ideal", Scene(snr_db=20, seed=1))
    radio.configure(None, TUNING)
    runs = []
    for _ in range(2):
        radio.start()
        runs.append(read(radio, 1))
        radio.stop()
    assert np.var(runs[0] - runs[1]) == pytest.approx(2 * 8e-4, rel=0.05)


def test_settings_are_read_back_or_refused(radio):
    assert radio.set_gain("tx", -10.1) == -10
    with pytest.raises(InputError, match="from 0 to 70 dB"):
        radio.set_gain("rx", 80)
    with pytest.raises(RadioError, match="stop it"):
        radio.configure(TUNING, None)
    radio.stop()
    with pytest.raises(InputError, match="sample rate"):
        radio.configure(Tuning(0, 1e9, 1e6), None)
    assert radio.configure(None, TUNING) == (None, Tuning(RATE, 1e9, RATE, 40))
    with pytest.raises(RadioError, match="not transmitting"):
        radio.write(level(1))
    radio.close()
    with pytest.raises(RadioError, match="closed"):
        radio.start()


def test_paced_streams_run_by_the_clock_without_a_break(paced, clock):
    blocks = []
    for _ in range(100):
        paced.write(level(2000))
        blocks.append(paced.read())
    assert clock.now == pytest.approx(102, abs=0.01)
    paced.finish()
    out = np.concatenate([*(block.samples for block in blocks), read(paced, 10)])
    sent = np.flatnonzero(abs(out) > 0.1)
    assert len(sent) == sent[-1] - sent[0] + 1 == 200_000
    assert (paced.overflows, paced.underflows, any(block.gap for block in blocks)) == (0, 0, False)


def test_a_paced_writer_stays_half_a_second_ahead(paced, clock):
    for _ in range(300):
        paced.write(level(1000))
    assert clock.now == pytest.approx(102.5, abs=0.06)
    paced.finish()
    assert clock.now == pytest.approx(103, abs=0.06)


def test_a_late_reader_loses_samples_and_is_told(paced, clock):
    paced.write(np.linspace(0, 0.5, 500_000))
    clock.now += 0.45
    assert not paced.read().gap
    clock.now += 1.6
    block = paced.read()
    assert (block.gap, paced.read().gap, paced.overflows) == (True, False, 1)
    assert block.samples[-1].real == pytest.approx(0.2, abs=0.002)


def test_a_late_writer_leaves_silence_and_is_counted(paced):
    paced.write(level(10_000))
    first = read(paced, 15)
    assert paced.underflows == 1
    paced.write(level(10_000))
    paced.finish()
    edges = np.flatnonzero(np.diff(abs(np.r_[first, read(paced, 15)]) > 0.1))
    assert list(np.diff(edges)[::2]) == [10_000, 10_000]
    assert paced.underflows == 1


def test_stop_releases_a_paced_writer_on_the_real_clock(pool):
    radio = open_radio("sim:ideal", Scene(paced=True))
    radio.configure(Tuning(1e3, 1e9, 1e3), TUNING)
    radio.start()
    radio.write(level(1_000_000))
    finishing = pool.submit(radio.finish)
    assert len(radio.read().samples) and waits(finishing)
    radio.stop()
    finishing.result(60)
    assert radio.read() is None
