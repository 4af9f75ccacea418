"""Whether a run did what it was asked to. Each function gives the cause and its remedy, or None."""

from transceiver.link.own_code import own_code_name, too_slow
from transceiver.link.summary import Summary
from transceiver.settings import Settings


def failure(summary: Summary, settings: Settings, mismatch: str | None = None) -> str | None:
    """The run never began, or heard nothing, only part of a file or more errors than allowed."""
    if not summary.wall_s:
        return "stopped before the radio had started"
    if summary.frames_received == 0 and mismatch:
        return f"no frame arrived: {mismatch}"
    if summary.frames_received == 0:
        remedy = (
            "check the signal's level and frequency, and that --profile, --waveform and --pilot are the "
            "sender's"
        )
        return f"no frame arrived; {_remedy(summary, settings, remedy)}"
    return _incomplete_file(summary, settings) or missed_limit(summary, settings)


def missed_limit(summary: Summary, settings: Settings) -> str | None:
    """The run went beyond the settings' `max_missed` or `max_ber`."""
    if summary.frames_received is None:
        return None
    if (most := settings.max_missed) is not None:
        if not summary.frames_received or summary.missed_share is None:
            return "no frame arrived, so --max-missed cannot be met"
        if summary.missed_share > most:
            remedy = _remedy(summary, settings, "raise the SNR, and check that the sender ran to the end")
            share = f"{100 * summary.missed_share:.3g}%"
            return f"{share} of the frames did not arrive, which is above --max-missed {most:g}; {remedy}"
    if (most := settings.max_ber) is not None:
        name, ber = ("coded BER", summary.coded_ber) if summary.coded_bits else ("BER", summary.ber)
        if ber is None:
            return "no test bits arrived, so --max-ber cannot be met; send test frames"
        if ber > most:
            remedy = _remedy(summary, settings, "raise the SNR or lower --qam")
            return f"the {name} of {ber:.3g} is above --max-ber {most:g}; {remedy}"
    return None


def _remedy(summary: Summary, settings: Settings, otherwise: str) -> str:
    """No other advice can be trusted while samples are lost."""
    if summary.frames_dropped and (name := own_code_name(settings)):
        return too_slow(name)
    if summary.overflows or summary.underflows or summary.frames_dropped:
        return "samples were lost between the radio and the receiver, so lower the rate first"
    return otherwise


def _incomplete_file(summary: Summary, settings: Settings) -> str | None:
    size, complete = summary.file_bytes, summary.file_complete
    if complete or (size is None and complete is None):
        return None
    if size is None:
        return "frames arrived, but no file; check that the sender has --send, or give it a --code"
    cut_short = summary.file_round in (0, 1) and (summary.file_bytes_sent or 0) < size
    if complete is None and not cut_short:
        return None
    missing = size - ((summary.file_bytes_sent if complete is None else summary.file_bytes_received) or 0)
    remedy = _remedy(summary, settings, "send more --rounds, or use a stronger --code")
    remedy = "let it run for longer" if cut_short else remedy
    return f"the file is incomplete: {missing:,} of {size:,} bytes are missing; {remedy}"
