"""A link's totals in words: as labelled rows, and as one line of a log."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hw.support.quantity import format_frequency, format_rate

if TYPE_CHECKING:
    from transceiver.link.summary import Snapshot, Summary


def summary_text(summary: Summary) -> str:
    return "\n".join(f"{label:<8} {text}" for label, text in rows(summary).items() if text)


def rows(summary: Summary) -> dict[str, str]:
    """A row for each subject that applies. Its text is empty while nothing has been measured."""
    s = summary
    found = {
        "Frames": _join(
            known("{:,} sent", s.frames_sent),
            known("{:,} received", s.frames_received),
            known("{:,} missed", s.frames_missed),
            known("{:,} dropped", s.frames_dropped),
            known("{:,} in flight", s.frames_in_flight or None),
            known("{:,} from another sender", s.frames_foreign or None),
            known("{:,} not exported", s.frames_unexported or None),
        )
    }
    if s.frames_received is not None:
        found["Stages"] = _join(
            _count(s.preambles_found, "preamble"),
            _count(s.headers_failed, "failed header"),
            known("{:,} hurried", s.frames_hurried),
            known("locked {:.0%} of the time", s.locked_share),
        )
        if s.bits or not (s.payload_bytes is not None or s.words):
            found["BER"] = _errors(s.bit_errors, s.bits, "bit")
        if s.coded_bits:
            found["Coded"] = _errors(s.coded_bit_errors, s.coded_bits, "bit")
        if s.words:
            found["WER"] = _errors(s.word_errors, s.words, "word")
        found["Signal"] = _join(
            known("SNR {:.1f} dB", s.snr_db), known("SIR {:z.1f} dB", s.sir_db), known("EVM {:.1%}", s.evm)
        )
        if s.hit_time or s.hit_band:
            found["Hit"] = f"{share_text(s.hit_time)} of the time, {share_text(s.hit_band)} of the band"
        found["Offsets"] = _join(
            known("carrier {:+z,.0f} Hz", s.cfo_hz), known("clock {:+z.1f} ppm", s.clock_ppm)
        )
    if s.file_bytes is not None or s.file_complete is not None:
        found["File"] = _file(s)
    if s.datagrams_dropped is not None:
        found["UDP"] = _join(
            known("{:,} sent", s.datagrams_sent),
            known("{:,} received", s.datagrams_received),
            known("{:,} lost", s.datagrams_lost),
            known("{:,} dropped", s.datagrams_dropped),
        )
    if s.payload_bytes is not None:
        found["Goodput"] = bit_rate_text(s.goodput)
    if s.emulated:
        found["Emulated"] = s.emulated
    found["Radio"] = _join(
        _count(s.overflows, "overflow"),
        _count(s.underflows, "underflow"),
        known("own SNR {:.1f} dB", s.radio_snr_db),
    )
    found["Rate"] = _join(
        bit_rate_text(s.bit_rate),
        format_frequency(s.symbol_rate_hz).replace("Hz", "sym/s"),
        format_rate(s.sample_rate_hz),
    )
    found["Time"] = _join(
        f"{s.signal_s:,.2f} s of signal in {s.wall_s:,.2f} s",
        known("{:.2f} times real time", s.real_time_factor if s.air_time_seen is None else None),
        known("{:.0%} of the air time seen", s.air_time_seen),
    )
    return found


def share_text(share: float | None) -> str:
    """In percent. Clicks may be a very small share, which is still not none."""
    if not share:
        return "" if share is None else "0%"
    return "<0.01%" if share < 1e-4 else f"{share:.{0 if share >= 0.1 else 1 if share >= 0.01 else 2}%}"


def clipping_text(share: float | None) -> str:
    return f"{100 * share:.{3 if share > 0.1 else 2}g}% clipped" if share else ""


def level_text(snapshot: Snapshot) -> str:
    clipped = clipping_text(snapshot.clipping)
    cause = " in bursts" if clipped and snapshot.only_bursts_clip else ""
    return _join(known("{:.1f} dBFS", snapshot.level_dbfs), clipped + cause)


def log_line(snapshot: Snapshot) -> str:
    s = snapshot.summary
    parts = (
        f"{s.signal_s:7.1f} s",
        f"{snapshot.state:<9}",
        known("sent {}", s.frames_sent),
        known("received {}", s.frames_received),
        known("missed {}", s.frames_missed),
        known("dropped {}", s.frames_dropped),
        known("not exported {}", s.frames_unexported or None),
        known("BER {:.2e}", s.ber),
        known("coded BER {:.2e}", s.coded_ber),
        known("WER {:.2e}", s.wer),
        known("file {}%", _percent_done(s)),
        known("round {}", s.file_round or None),
        known("datagrams in {}", s.datagrams_sent),
        known("datagrams out {}", s.datagrams_received),
        "" if s.goodput is None else f"goodput {bit_rate_text(s.goodput)}",
        known("SNR {:.1f} dB", s.snr_db),
        known("SIR {:z.1f} dB", s.sir_db),
        f"hit time {share_text(s.hit_time)}" if s.hit_time else "",
        f"hit band {share_text(s.hit_band)}" if s.hit_band else "",
        level_text(snapshot),
        known("overflows {}", s.overflows or None),
        known("underflows {}", s.underflows or None),
    )
    return "  ".join(filter(None, parts))


def _errors(errors: int | None, total: int | None, noun: str) -> str:
    if not total:
        return ""
    if not errors:
        return f"no errors in {_count(total, noun)}"
    return f"{errors / total:.2e}, {_count(errors, 'error')} in {_count(total, noun)}"


def _file(s: Summary) -> str:
    if s.file_bytes is None:
        return ""
    if s.file_complete:
        progress = f"{_count(s.file_bytes, 'byte')}, complete"
    else:
        verb = "sent" if s.file_complete is None else "received"
        progress = f"{bytes_done(s):,} of {_count(s.file_bytes, 'byte')} {verb} ({_percent_done(s)}%)"
    return _join(progress, known("round {:,}", s.file_round or None))


def bytes_done(s: Summary) -> int:
    return (s.file_bytes_sent if s.file_complete is None else s.file_bytes_received) or 0


def _percent_done(s: Summary) -> int | None:
    if s.file_bytes is None:
        return None
    return 100 * bytes_done(s) // s.file_bytes if s.file_bytes else 100


def bit_rate_text(rate: float | None) -> str:
    if rate is None:
        return ""
    return f"{rate / 1e3:.3g} kb/s" if rate < 999_500 else f"{rate / 1e6:.3g} Mb/s"


def _count(count: int | None, noun: str) -> str:
    return known("{:,} " + noun + ("" if count == 1 else "s"), count)


def known(template: str, value: float | None) -> str:
    """The value in its template, or nothing if it was not measured."""
    return "" if value is None else template.format(value)


def _join(*parts: str) -> str:
    return ", ".join(filter(None, parts))
