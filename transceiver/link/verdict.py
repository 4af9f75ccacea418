"""Whether a run did what it was asked to."""

from __future__ import annotations

from typing import TYPE_CHECKING

from transceiver.cli.errors import Failure

if TYPE_CHECKING:
    from transceiver.link.summary import Summary


def judge(summary: Summary, max_ber: float | None, mismatch: str | None = None) -> None:
    """Raise `Failure` if the run never began, or heard nothing, too many errors or only part of a file."""
    if not summary.wall_s:
        raise Failure("stopped before the radio had started")
    if summary.frames_received == 0 and mismatch:
        raise Failure(f"no frame arrived: {mismatch}")
    if summary.frames_received == 0:
        raise Failure(
            "no frame arrived; check the signal's level and frequency, and that --profile, --waveform "
            "and --pilot are the sender's"
        )
    _judge_file(summary)
    if max_ber is not None and summary.frames_received is not None:
        _judge_errors(summary, max_ber)


def _judge_file(summary: Summary) -> None:
    size, complete = summary.file_bytes, summary.file_complete
    if complete:
        return
    if size is None:
        if complete is not None:
            raise Failure(
                "frames arrived, but no file; check that the sender has --send, or give it a --code"
            )
        return
    cut_short = summary.file_round in (0, 1) and (summary.file_bytes_sent or 0) < size
    if complete is None and not cut_short:
        return
    missing = size - ((summary.file_bytes_sent if complete is None else summary.file_bytes_received) or 0)
    remedy = "let it run for longer" if cut_short else "send more --rounds, or use a stronger --code"
    raise Failure(f"the file is incomplete: {missing:,} of {size:,} bytes are missing; {remedy}")


def _judge_errors(summary: Summary, max_ber: float) -> None:
    name, ber = ("coded BER", summary.coded_ber) if summary.coded_bits else ("BER", summary.ber)
    if ber is None:
        raise Failure("no test bits arrived, so --max-ber cannot be met; send test frames")
    if ber > max_ber:
        raise Failure(f"the {name} of {ber:.3g} is above --max-ber {max_ber:g}; raise the SNR or lower --qam")
