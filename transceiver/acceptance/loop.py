"""Whether a radio hears its own tone through the cable, and the receive gain that suits it."""

from dataclasses import dataclass

from transceiver.acceptance.plan import out_of_reach
from transceiver.acceptance.report import Check, judged
from transceiver.acceptance.rig import Flow, Rig
from transceiver.acceptance.tones import PERIOD, SPECTRUM_SAMPLES, Spectrum, endless, joined

TONE, OTHER_TONE = -15, -28
"""In cycles a `PERIOD`. Neither falls on the other's image or on a low harmonic of it."""
APART = 0.043
"""Of the rate. The receiver is tuned this far from the carrier, to tell its leakage from its own DC."""
TARGET_DBFS, TOLERANCE_DB, STEPS = -20.0, 6.0, 6
LOUDEST_DBFS = -6.0
LEAST_CLEARANCE_DB = 32.0
"""Over the noise in a bin. A `Timer` has 15 dB more noise than that."""


@dataclass(frozen=True)
class Loop:
    """A radio that is tuned to hear itself, and what it heard while it sent `TONE`."""

    rig: Rig
    sending: Spectrum

    def hz(self, cycles: int) -> float:
        """Where a tone is received. The carrier has no cycles."""
        tx, rx = self.rig.took["tx"], self.rig.took["rx"]
        return tx.frequency_hz - rx.frequency_hz + cycles / PERIOD * tx.sample_rate_hz

    def clearance_db(self, cycles: int) -> float:
        return self.sending.line_dbfs(self.hz(cycles)) - self.sending.noise_dbfs(self.hz(cycles))


def listen(rig: Rig, heard: Flow, later_s: float = 0.0) -> Spectrum:
    rig.catch_up(heard, later_s)
    return Spectrum(joined(rig.take(heard, SPECTRUM_SAMPLES)), heard.rate_hz)


def check_loop(rig: Rig, rate_hz: float) -> tuple[Check, Loop | None]:
    """Leaves the radio tuned, at the gain that was found."""
    apart_hz = round(APART * rate_hz)
    below = not out_of_reach(rig.radio, rig.settings.frequency_hz - apart_hz)
    rig.tune("link", rate_hz, -apart_hz if below else apart_hz)
    (low, high), gain_db = rig.radio.gain_range("rx"), rig.took["rx"].gain_db or 0.0
    with rig.streaming():
        heard, sent = rig.receive(), rig.send(endless(TONE, rig.took["tx"].sample_rate_hz))
        rig.wait(lambda: sent.marks)
        spectrum = listen(rig, heard, rig.delay_s("tx"))
        for _ in range(STEPS):
            error_db = TARGET_DBFS - spectrum.total_dbfs
            wanted_db = min(max(gain_db + round(error_db), low), high)
            if abs(error_db) <= TOLERANCE_DB or abs(wanted_db - gain_db) < 1:
                break
            gain_db = rig.radio.set_gain("rx", wanted_db)
            spectrum = listen(rig, heard)
    loop, tx_gain_db = Loop(rig, spectrum), rig.took["tx"].gain_db
    level, clearance = spectrum.line_dbfs(loop.hz(TONE)), round(loop.clearance_db(TONE), 1)
    gains = f"gains of {tx_gain_db:g} dB sending and {gain_db:g} dB receiving"
    overloaded, faint = spectrum.total_dbfs > LOUDEST_DBFS, clearance < LEAST_CLEARANCE_DB
    if overloaded:
        text = f"the receiver is overloaded at {gains}; lower --tx-gain, or add attenuation"
    elif faint:
        text = f"its own tone is lost in the noise at {gains}; check the cable, then raise --tx-gain by 10 dB"
    else:
        text = f"hears its own tone at {level:.0f} dBFS, with {gains}"
    passed = not (overloaded or faint)
    measured = {
        "tone_dbfs": level,
        "over_noise_db": clearance,
        "tx_gain_db": tx_gain_db,
        "rx_gain_db": gain_db,
    }
    return judged(passed, text, **measured), loop if passed else None
