"""What a link has to tell its user, as plain sentences that change only when the facts do."""

from collections.abc import Iterator

from hw.radio import Radio, Reporting, Tuning
from hw.support.quantity import format_frequency, format_rate
from transceiver.link.gain import CLIPPING, FAINT_DBFS, STARVED_DBFS, GainControl
from transceiver.link.load import Load, is_real
from transceiver.link.radios import Radios
from transceiver.link.summary import Summary

NO_FRAMES_S = 1.5


def notices(
    radios: Radios, gain: GainControl | None, summary: Summary, over: bool, cause: str | None = None
) -> Iterator[str]:
    """`cause` says why no frames come, if that is known."""
    if summary.wall_s:
        yield from _settings(radios)
    # Each step of a search for the gain would draw a warning of its own.
    holds = gain is not None and summary.wall_s and (gain.settled or not gain.automatic)
    for radio in radios.corrected:
        yield from filter(
            None, (radio.applied, *radio.frequency_warnings, radio.gain_warning if holds else "")
        )
    if gain and radios.rx and radios.rx_tuning and summary.wall_s:
        quiet = none_come(gain, summary, over)
        if gain.found and gain.settled and summary.frames_received and not quiet:
            yield f"Found a receive gain of {radios.rx_tuning.gain_db:g} dB."
        yield from _reception(radios.rx, radios.rx_tuning, gain, quiet and not cause)
    if cause:
        yield f"No frames come: {cause}."
    if summary.frames_foreign:
        yield "Another sender's frames arrive too, and are not counted; switch it off, or move --freq."
    yield from (notice for radio in radios.opened if isinstance(radio, Reporting) for notice in radio.notices)


def none_come(gain: GainControl, summary: Summary, over: bool) -> bool:
    return gain.quiet_s > NO_FRAMES_S or (over and not summary.frames_received and gain.quiet_s > 0)


def load_notices(load: Load, radios: Radios, summary: Summary, remedy: str) -> Iterator[str]:
    if load.carried is not None and (load.fell_back or load.at_fault):
        both = " each way" * (radios.tx is radios.rx)
        carried, rate = format_rate(round(load.carried * load.needed_hz, -4)), format_rate(load.needed_hz)
        measured = f"The radio's connection carried {carried}{both} of the {rate} that the link needs"
        yield f"{measured}; {remedy}." if load.at_fault else f"{measured}, so it works in bursts."
    if is_real(radios.rx) and summary.overflows:
        yield f"The radio has lost received samples; {remedy}."
    if is_real(radios.tx) and summary.underflows:
        yield f"The transmitter has run out of samples; {remedy}."


def _settings(radios: Radios) -> Iterator[str]:
    for verb, radio, took in (
        ("Sending", radios.tx, radios.tx_tuning),
        ("Receiving", radios.rx, radios.rx_tuning),
    ):
        if radio and took and is_real(radio):
            yield (
                f"{verb} with {radio.info.description} at {format_frequency(took.frequency_hz)} and "
                f"{format_rate(took.sample_rate_hz)}, "
                f"through a filter of {format_frequency(took.bandwidth_hz)}."
            )
        if took and radios.step(took) != 1:
            theirs, ours = format_rate(took.sample_rate_hz), format_rate(radios.rate_hz)
            yield f"Resampling between {theirs} and the link's {ours}."
    if radios.repeater:
        yield f"Burst mode: the transmitter repeats {radios.burst_frames} frames from its own memory."
    if radios.burst_samples:
        yield f"Burst mode: the receiver takes {radios.burst_frames} frames' time and skips what follows."


def _reception(radio: Radio, took: Tuning, gain: GainControl, none_come: bool) -> Iterator[str]:
    low, high = gain.span
    if gain.clipped > CLIPPING:
        remedy = "lower --rx-gain or --tx-gain, or add an attenuator"
        if low == high:
            remedy = "record it again with less gain"
        elif took.gain_db == low:
            remedy = "the receive gain is at its lowest, so lower --tx-gain or add an attenuator"
        yield f"{'No frames come, and the' if none_come else 'The'} received signal is clipping; {remedy}."
    elif none_come and gain.loudest_dbfs < (FAINT_DBFS if low < high == took.gain_db else STARVED_DBFS):
        yield "No frames come, and the receiver hears silence; " + (
            "check that the sender is on, the cable or antennas, and --freq, then raise "
            + ("--tx-gain." if took.gain_db == high else "--rx-gain or --tx-gain.")
            if radio.info.paced or radio.info.simulated
            else "check --format, and that the sender was on when it was recorded."
        )
    elif none_come:
        yield (
            "The receiver hears energy but no frames; check that --profile, --waveform, --pilot and --freq "
            "are the sender's. If they are, it is noise or another signal: raise --tx-gain or move --freq."
        )
