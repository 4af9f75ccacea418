"""A link's totals in words: as labelled rows, and as one line of a log."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hw.quantity import format_frequency

if TYPE_CHECKING:
    from transceiver.link.summary import Snapshot, Summary


def summary_text(summary: Summary) -> str:
    return "\n".join(f"{label:<8} {text}" for label, text in rows(summary).items() if text)


def rows(summary: Summary) -> dict[str, str]:
    """A row for each subject that applies. Its text is empty while nothing has been measured."""
    s = summary
    found = {
        "Frames": _join(
            _show("{:,} sent", s.frames_sent),
            _show("{:,} received", s.frames_received),
            _show("{:,} missed", s.frames_missed),
            _show("{:,} dropped", s.frames_dropped),
            _show("{:,} in flight", s.frames_in_flight or None),
        )
    }
    if s.frames_received is not None:
        found["BER"] = _ber(s)
        found["Signal"] = _join(_show("SNR {:.1f} dB", s.snr_db), _show("EVM {:.1%}", s.evm))
        found["Offsets"] = _join(
            _show("carrier {:+z,.0f} Hz", s.cfo_hz), _show("clock {:+z.1f} ppm", s.clock_ppm)
        )
    found["Radio"] = _join(_count(s.overflows, "overflow"), _count(s.underflows, "underflow"))
    found["Rate"] = _join(
        _show("{:.3g} Mb/s", s.bit_rate and s.bit_rate / 1e6),
        format_frequency(s.symbol_rate_hz).replace("Hz", "sym/s"),
        format_frequency(s.sample_rate_hz).replace("Hz", "S/s"),
    )
    found["Time"] = _join(
        f"{s.signal_s:,.2f} s of signal in {s.wall_s:,.2f} s",
        _show("{:.2f} times real time", s.real_time_factor if s.air_time_seen is None else None),
        _show("{:.0%} of the air time seen", s.air_time_seen),
    )
    return found


def level_text(snapshot: Snapshot) -> str:
    return _join(
        _show("{:.1f} dBFS", snapshot.level_dbfs), _show("{:.2%} clipped", snapshot.clipping or None)
    )


def log_line(snapshot: Snapshot) -> str:
    s = snapshot.summary
    parts = (
        f"{s.signal_s:7.1f} s",
        f"{snapshot.state:<9}",
        _show("sent {}", s.frames_sent),
        _show("received {}", s.frames_received),
        _show("missed {}", s.frames_missed),
        _show("dropped {}", s.frames_dropped),
        _show("BER {:.2e}", s.ber),
        _show("SNR {:.1f} dB", s.snr_db),
        level_text(snapshot),
        _show("overflows {}", s.overflows or None),
        _show("underflows {}", s.underflows or None),
    )
    return "  ".join(filter(None, parts))


def _ber(s: Summary) -> str:
    if not s.bits:
        return ""
    if not s.bit_errors:
        return f"no errors in {s.bits:,} bits"
    return f"{s.ber:.2e}, {_count(s.bit_errors, 'error')} in {s.bits:,} bits"


def _count(count: int | None, noun: str) -> str:
    return _show("{:,} " + noun + ("" if count == 1 else "s"), count)


def _show(template: str, value: float | None) -> str:
    return "" if value is None else template.format(value)


def _join(*parts: str) -> str:
    return ", ".join(filter(None, parts))
