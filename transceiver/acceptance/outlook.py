"""Which profiles will work, from the rates that were sustained and the radio's tuning range."""

from hw.errors import InputError, RadioError
from hw.limits import spans_text
from hw.radio import Bursting
from hw.support.quantity import format_frequency
from transceiver.acceptance.plan import Mode, out_of_reach
from transceiver.acceptance.rates import Trial, bursts_by_default
from transceiver.acceptance.report import Outlook, Works
from transceiver.acceptance.rig import Rig
from transceiver.profiles import PROFILES
from transceiver.settings import Settings

BURST_FRAMES = 16
MODES: tuple[Mode, ...] = ("link", "tx", "rx")


def foresee(rig: Rig, trials: dict[Mode, list[Trial]]) -> dict[str, Outlook]:
    """`trials` lacks the modes that the radio has not."""
    return {name: _outlook(rig, trials, Settings(profile=name)) for name in PROFILES}


def _outlook(rig: Rig, trials: dict[Mode, list[Trial]], profile: Settings) -> Outlook:
    rate_hz, carrier_hz = profile.sample_rate_hz, profile.frequency_hz
    works = {mode: _streams(trials[mode], rate_hz) if mode in trials else "no" for mode in MODES}
    unasked = [m for m in MODES if works[m] == "streaming" and bursts_by_default(rig.radio, m, rate_hz)]
    notes = [f"{' and '.join(unasked)} only with --stream"] if unasked else []
    if "no" in works.values() and _takes_bursts(rig, profile):
        works = {mode: "in bursts" if how == "no" else how for mode, how in works.items()}
    if spans := out_of_reach(rig.radio, carrier_hz):
        notes.insert(0, f"not at {format_frequency(carrier_hz)}: give a --freq within {spans_text(spans)}")
    return Outlook(rate_hz, carrier_hz, works["link"], works["tx"], works["rx"], not spans, "; ".join(notes))


def _streams(trials: list[Trial], rate_hz: float) -> Works:
    for trial in trials:
        if trial.asked_hz == rate_hz:
            return "streaming" if trial.sustained else "no"
    return "no" if trials[-1].asked_hz < rate_hz and not trials[-1].keeps_pace else "not tried"


def _takes_bursts(rig: Rig, profile: Settings) -> bool:
    """Whether a whole burst is received at the profile's rate."""
    if not isinstance(rig.radio, Bursting):
        return False
    samples = BURST_FRAMES * profile.frame_format.samples
    try:
        rig.tune("rx", profile.sample_rate_hz)
        rig.radio.receive_bursts(samples)
        with rig.streaming():
            heard = rig.receive()
            rig.wait(lambda: heard.marks)
    except (InputError, RadioError):
        return False
    return heard.marks[0][1] == samples
