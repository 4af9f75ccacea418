"""A link sets its receive gain on a probe from its own transmitter, so that the search costs no frame."""

import threading
import time

from hw.limits import LEAD_IN_S
from transceiver.frame.format import FrameFormat
from transceiver.frame.header import Header
from transceiver.frame.modulator import Modulator
from transceiver.frame.testbits import known_bits
from transceiver.link.gain import GainControl
from transceiver.link.radios import Radios
from transceiver.link.threads import Crew
from transceiver.settings import Settings

PROBE_S, LONGEST_PROBE_S = 0.6, 6.0


def set_starting_gain(control: GainControl, radios: Radios, settings: Settings, crew: Crew) -> None:
    """Leaves the radios stopped."""
    if radios.tx:
        # The simulator's starting gains suit each other, and `snr` is defined at them.
        matched = radios.simulated and settings.tx_gain is None
        if control.automatic and control.span[0] < control.span[1] and not (matched or crew.halted):
            control.probing = control.found = True
            try:
                _probe(radios, control, settings.frame_format, crew)
            finally:
                control.probing = False
        control.hold()
    # When a frame is counted depends on the threads, and an unpaced run must repeat.
    control.automatic &= radios.paced


def _probe(radios: Radios, control: GainControl, format: FrameFormat, crew: Crew) -> None:
    assert radios.tx and radios.rx
    tx, rx, sending, done = radios.tx, radios.rx, threading.Event(), threading.Event()
    modulator = Modulator(format)
    # With no preamble, it is a frame to no receiver.
    probe = modulator.frame(Header(0), known_bits(0, format.content_bits(4)))[2 * format.grid_start :]

    def send() -> None:
        if radios.repeater:
            radios.repeater.repeat(probe)
            sending.set()
        while not (radios.repeater or done.is_set() or crew.halted):
            tx.write(probe)
            sending.set()

    radios.start()
    crew.on_halt(radios.stop)
    sender = threading.Thread(target=crew.guard, args=(send,), name="oddm-probe", daemon=True)
    sender.start()
    try:
        began, elapsed = time.monotonic(), 0.0
        while elapsed < (PROBE_S if control.settled else LONGEST_PROBE_S) and (block := rx.read()):
            if not rx.info.paced:  # Only the samples may decide, or the run would not repeat.
                elapsed += len(block.samples) / radios.rate_hz
            elif sending.is_set():
                elapsed = time.monotonic() - began - LEAD_IN_S
            else:
                began = time.monotonic()
            if elapsed > 0:
                control.admit(block.samples)
    finally:
        done.set()
        radios.stop()
        sender.join()
