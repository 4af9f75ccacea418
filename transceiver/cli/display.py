"""A running link on standard error: redrawn in place in a terminal, and a line a second in a log."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from hw.support.console import is_terminal
from hw.support.quantity import format_frequency
from transceiver.cli.report import level_text, log_line, rows
from transceiver.cli.streams import printable, say

if TYPE_CHECKING:
    from rich.console import RenderableType

    from transceiver.link.summary import Snapshot
    from transceiver.settings import Settings

REDRAW_S = 0.2
LOG_S, COMPILING_LOG_S = 1.0, 5.0
COMPILING = "compiling, first run only"
_COLOURS = {"locked": "green", "sending": "green", "searching": "yellow"}

Show = Callable[["Snapshot"], None]


@contextmanager
def status_display(settings: Settings) -> Iterator[Show]:
    """A function to call with snapshots, as often as suits the caller. The last one's notices stay."""
    if is_terminal(sys.stderr):
        from rich.console import Console
        from rich.live import Live

        console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        if console.is_interactive:
            live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)

            notices: list[str] = []

            def show(snapshot: Snapshot) -> None:
                notices[:] = snapshot.notices
                redraw_when_due(snapshot)

            def redraw(snapshot: Snapshot) -> None:
                with suppress(OSError):  # The terminal has closed, and the hang-up signal ends the run.
                    live.update(panel(snapshot, settings), refresh=True)

            redraw_when_due = _every(REDRAW_S, redraw)
            live.start()
            try:
                yield show
            finally:
                with suppress(OSError):
                    live.stop()
                    for notice in notices:
                        console.print(printable(notice), soft_wrap=True)
            return
    yield _Log(settings).show


def heading(snapshot: Snapshot, settings: Settings) -> str:
    """The signal, with the carrier and gains that the radios really took."""
    frame, tx, rx = settings.frame_format, snapshot.tx_tuning, snapshot.rx_tuning
    tuned = tx or rx
    parts = [f"{frame.waveform} {frame.m}x{frame.n}"]
    parts += [f"{settings.qam}-QAM"] if tx else []
    parts += [f"code {settings.code}"] if tx and settings.code != "none" else []
    parts += [format_frequency(tuned.frequency_hz)] if tuned else []
    parts += [
        f"{name} gain {t.gain_db:g} dB" for name, t in (("TX", tx), ("RX", rx)) if t and t.gain_db is not None
    ]
    return ", ".join(parts)


def _compiling(snapshot: Snapshot) -> str:
    return ": ".join(filter(None, (COMPILING, snapshot.compiled)))


def panel(snapshot: Snapshot, settings: Settings) -> RenderableType:
    from rich.panel import Panel
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", min_width=7)
    table.add_column()
    state = _compiling(snapshot) if snapshot.state == "compiling" else snapshot.state
    status = Text.assemble((state, f"bold {_COLOURS.get(snapshot.state, 'cyan')}"))
    if snapshot.on_air:
        status.append("  ").append(" ON AIR ", "bold white on red")
    table.add_row("State", status)
    if snapshot.summary.wall_s:
        for label, text in rows(snapshot.summary).items():
            table.add_row(label, Text(text or "-"))
        if snapshot.rx_tuning:
            clips = snapshot.clipping and not snapshot.only_bursts_clip
            table.add_row("Level", Text(level_text(snapshot) or "-", "red" if clips else ""))
    for notice in snapshot.notices:
        table.add_row("Note", Text(printable(notice)))
    title = Text(heading(snapshot, settings))
    return Panel(
        table, title=title, subtitle="Ctrl-C to stop", title_align="left", subtitle_align="right", width=80
    )


class _Log:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._said_heading = False
        self._compiling = _every(COMPILING_LOG_S, lambda snapshot: say(_compiling(snapshot)))
        self._said: set[str] = set()
        self._status = _every(LOG_S, lambda snapshot: say(log_line(snapshot)))

    def show(self, snapshot: Snapshot) -> None:
        if snapshot.state == "compiling":
            self._compiling(snapshot)
        for notice in snapshot.notices:
            if notice not in self._said:
                self._said.add(notice)
                say(notice)
        if snapshot.summary.wall_s and snapshot.state not in ("compiling", "finished", "failed"):
            if not self._said_heading:
                self._said_heading = True
                say(heading(snapshot, self._settings))
            self._status(snapshot)


def _every(period_s: float, show: Show) -> Show:
    due = 0.0

    def show_when_due(snapshot: Snapshot) -> None:
        nonlocal due
        now = time.monotonic()
        if now >= due:
            due = due + period_s if now < due + period_s else now + period_s
            show(snapshot)

    return show_when_due
