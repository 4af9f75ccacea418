"""Before its first frame a link sends itself a probe: to set the receive gain, and to try the load."""

import threading
import time
from collections import deque

from hw.driver import driver_of
from hw.radio import Direction, Samples
from hw.sim.radio import SimRadio
from transceiver.frame.header import Header
from transceiver.frame.testbits import known_bits
from transceiver.link.fader import headroom
from transceiver.link.gain import GainControl
from transceiver.link.load import Load
from transceiver.link.radios import Radios
from transceiver.link.threads import Crew
from transceiver.modem.modulator import Modulator
from transceiver.settings import Settings

PROBE_S, LONGEST_PROBE_S = 0.6, 6.0
KEPT_BLOCKS = 7
UNKNOWN_DELAY_S = 0.1
"""Each way, in a radio that does not say."""


def try_radios(
    radios: Radios, control: GainControl, load: Load, settings: Settings, test_bits: bool, crew: Crew
) -> list[Samples]:
    """Leaves the radios stopped, and a Pluto in bursts if it cannot stream the test bits.

    Gives the last blocks of the probe as they were received, at the gain that now holds.
    """
    heard: deque[Samples] = deque(maxlen=KEPT_BLOCKS)
    crew.on_halt(load.stop)
    if radios.tx:
        # The simulator's starting gains suit each other, and `snr` is defined at them.
        crowded = any(isinstance(radio, SimRadio) and radio.faults.interference for radio in radios.opened)
        matched = radios.simulated and settings.tx_gain is None and not crowded
        control.found = control.automatic and control.span[0] < control.span[1] and not matched
        loaded = bool(driver_of(radios.tx) or driver_of(radios.rx))
        with load.probing():
            if (control.found or loaded) and not crew.halted:
                _probe(radios, control, load if loaded else None, settings, crew, heard)
            if load.bursts_would_help and test_bits and settings.burst is None and not crew.halted:
                radios.plan_bursts(settings.replace(burst=True))
                load.fell_back = True
                _probe(radios, control, load, settings, crew, heard)
        control.hold()
    # When a frame is counted depends on the threads, and an unpaced run must repeat.
    control.automatic &= radios.paced
    return list(heard)


def _probe(
    radios: Radios,
    control: GainControl,
    load: Load | None,
    settings: Settings,
    crew: Crew,
    heard: deque[Samples],
) -> None:
    assert radios.tx
    format = settings.frame_format
    tx, sending, done = radios.tx, threading.Event(), threading.Event()
    # With no preamble, it is a frame to no receiver.
    probe = Modulator(format).frame(Header(0), known_bits(0, format.content_bits(4)))[2 * format.grid_start :]
    if settings.emulate and not radios.simulated:
        probe *= headroom(format)

    def send() -> None:
        if radios.repeater:
            radios.repeater.repeat(probe)
            sending.set()
        while not (radios.repeater or done.is_set() or crew.halted):
            tx.write(probe)
            sending.set()
            if load:
                load.sent += len(probe)

    control.probing = True
    sender = threading.Thread(target=crew.guard, args=(send,), name="oddm-probe", daemon=True)
    try:
        radios.start()
        crew.on_halt(radios.stop)
        sender.start()
        _listen(radios, control, load, sending, heard)
    finally:
        done.set()
        radios.stop()
        if sender.is_alive():
            sender.join()
        control.probing = False


def _listen(
    radios: Radios, control: GainControl, load: Load | None, sending: threading.Event, heard: deque[Samples]
) -> None:
    """Time counts from when the probe must have come through: by the samples, and by the clock too."""
    assert radios.rx
    paced, began = radios.rx.info.paced, time.monotonic()
    delay_s = _delay_s(radios, "tx") + _delay_s(radios, "rx") if paced else 0.0
    heard_s = elapsed = 0.0
    if load:
        load.begin()
    while elapsed < LONGEST_PROBE_S and (block := radios.rx.read()):
        now = time.monotonic()
        if paced and not sending.is_set():
            began = now
            continue
        heard_s += len(block.samples) / radios.rate_hz
        # Unpaced, only the samples may decide, or the run would not repeat. Bursts skip most of the time.
        clocks = [heard_s] * (not radios.burst_samples) + [now - began] * paced
        if (elapsed := min(clocks, default=heard_s) - delay_s) <= 0:
            continue
        unchanged = control.admit(block.samples)
        heard.append(block.samples) if unchanged else heard.clear()
        if load:
            load.received += len(block.samples)
            load.measure(now) if unchanged else load.begin()
        judged = load is None or load.keeps_up or bool(load.at_fault)
        if judged and elapsed >= PROBE_S * control.found and (control.settled or not control.found):
            return
        if load and load.at_fault and now - began > LONGEST_PROBE_S:
            return


def _delay_s(radios: Radios, direction: Direction) -> float:
    driver = driver_of(radios.tx if direction == "tx" else radios.rx)
    return driver.delay_s(direction) if driver else UNKNOWN_DELAY_S
