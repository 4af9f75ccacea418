"""Whether a transmitter falls silent: at a normal end, and when it is stopped in mid-stream."""

from hw.radio import Bursting
from transceiver.acceptance.loop import TONE, Loop, listen
from transceiver.acceptance.report import Check, judged
from transceiver.acceptance.tones import Spectrum, endless

LINES = {"tone": (TONE, 40.0), "carrier": (0, 20.0)}
"""Each line's cycles, and how many dB it must fall unless it sinks into the noise."""
AUDIBLE_DB = 10.0


def check_muting(loop: Loop) -> Check:
    """Zeros would silence the tone, but only muting silences the carrier's leakage."""
    after = {"a normal end": _after_finish(loop), "a stop": _after_stop(loop)}
    if isinstance(loop.rig.radio, Bursting):
        after["a stop in bursts"] = _after_stop(loop, loop.rig.radio)
    falls: dict[str, float] = {}
    faults = []
    for line, (cycles, least_db) in LINES.items():
        hz = loop.hz(cycles)
        for event, spectrum in after.items():
            fall_db = round(loop.sending.line_dbfs(hz) - spectrum.line_dbfs(hz), 1)
            falls[line] = min(fall_db, falls.get(line, fall_db))
            if fall_db < least_db and spectrum.line_dbfs(hz) > spectrum.noise_dbfs(hz) + AUDIBLE_DB:
                faults.append(
                    f"after {event} the {line} is still heard, at {spectrum.line_dbfs(hz):.0f} dBFS"
                )
    leaks = loop.clearance_db(0) > AUDIBLE_DB
    carrier = f"and the carrier by {falls['carrier']:.0f} dB" if leaks else "and no carrier was ever heard"
    text = f"however it was stopped, the tone fell by {falls['tone']:.0f} dB or more, {carrier}"
    return judged(
        not faults,
        f"{'; '.join(faults)}. Cut the radio's power when it is not in use" if faults else text,
        tone_fell_db=falls["tone"],
        carrier_fell_db=falls["carrier"] if leaks else None,
    )


def _after_finish(loop: Loop) -> Spectrum:
    rig = loop.rig
    with rig.streaming():
        heard, sent = rig.receive(), rig.send(endless(TONE, rig.took["tx"].sample_rate_hz))
        rig.wait(lambda: sent.marks)
        sent.ending = True
        rig.wait(lambda: sent.ended)
        return listen(rig, heard)


def _after_stop(loop: Loop, repeater: Bursting | None = None) -> Spectrum:
    """A stop ends reception too. It is started again without tuning, which might mute by itself."""
    rig = loop.rig
    blocks = endless(TONE, rig.took["tx"].sample_rate_hz)
    with rig.streaming():
        if repeater:
            repeater.repeat(next(blocks))
        else:
            sent = rig.send(blocks)
            rig.wait(lambda: sent.marks)
        rig.sleep(rig.delay_s("tx"))
    with rig.streaming():
        return listen(rig, rig.receive())
