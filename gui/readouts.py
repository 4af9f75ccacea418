"""The row of figures above the plots."""

import time

from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import QFrame, QHBoxLayout, QVBoxLayout, QWidget

from gui import theme
from gui.labels import Line
from transceiver.cli.report import bit_rate_text, clipping_text, known, share_text
from transceiver.link.gain import CLIPPING
from transceiver.link.summary import Snapshot, Summary
from transceiver.settings import usable_cores

NOTHING = "–"
LOAD_S = 1.0
WIDTHS = {
    "BER": 94,
    "Coded BER": 94,
    "SNR": 87,
    "SIR": 87,
    "Frames": 91,
    "Locked": 110,
    "Carrier offset": 104,
    "ADC level": 103,
    "Bit rate": 96,
    "Processor": 83,
}
"""Each tile's share, which at the window's smallest size is its width in pixels."""
FIGURE_PIXELS, NARROW_FIGURE_PIXELS = 18, 15
NARROW = 1070
"""A row of fewer pixels has no room for the larger figures. It grows when all tiles are shown."""
SPACING = 6


class Tile(QFrame):
    """One large figure, and two lines of detail."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.setObjectName("card")
        self.lines = Line(NOTHING, FIGURE_PIXELS, theme.TEXT, bold=True), Line(), Line()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 5, 1, 6)
        layout.setSpacing(0)
        for line in (Line(title), *self.lines):
            layout.addWidget(line)

    def show_lines(self, *texts: str, alarms: tuple[object, ...] = (False, False, False)) -> None:
        colours = theme.TEXT, theme.MUTED, theme.MUTED
        shown = texts[0] or NOTHING, *texts[1:]
        for line, text, colour, alarm in zip(self.lines, shown, colours, alarms, strict=True):
            line.show_text(text, theme.RED if alarm else colour)


class Readouts(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.tiles = {title: Tile(title) for title in WIDTHS}
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(SPACING)
        for title, tile in self.tiles.items():
            layout.addWidget(tile, WIDTHS[title])
        self.tiles["Coded BER"].hide()
        self.tiles["SIR"].hide()
        self._cores = usable_cores()
        self._clocks = time.monotonic(), time.process_time()
        self._load: float | None = None

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._fit()

    def _fit(self) -> None:
        """The smallest window holds all tiles but one, and the carrier offset gives way."""
        full = not (self.tiles["Coded BER"].isHidden() or self.tiles["SIR"].isHidden())
        squeezed = full and self.width() < sum(WIDTHS.values()) + SPACING * (len(WIDTHS) - 1)
        self.tiles["Carrier offset"].setHidden(squeezed)
        narrow = self.width() < NARROW * (1 + full / (len(WIDTHS) - 1))
        font = theme.font(NARROW_FIGURE_PIXELS if narrow else FIGURE_PIXELS, bold=True)
        for tile in self.tiles.values():
            tile.lines[0].setFont(font)

    def show_snapshot(self, snapshot: Snapshot, snr_now_db: float | None, fps: float | None) -> None:
        s, tiles = snapshot.summary, self.tiles
        tiles["BER"].show_lines(*ber_lines(s))
        tiles["Coded BER"].show_lines(*coded_lines(s))
        if s.frames_received:  # A new count must not move the tiles.
            tiles["Coded BER"].setVisible(bool(s.words))
        if s.hit_time is not None:
            tiles["SIR"].setVisible(bool(s.hit_time or s.hit_band) or s.sir_db is not None)
        self._fit()
        tiles["SNR"].show_lines(
            known("{:.1f} dB", snr_now_db), known("mean {:.1f} dB", s.snr_db), known("EVM {:.1%}", s.evm)
        )
        hit = {"time": s.hit_time, "band": s.hit_band}
        tiles["SIR"].show_lines(
            known("{:z.1f} dB", s.sir_db),
            *("" if share is None else f"{what} {share_text(share)}" for what, share in hit.items()),
        )
        if s.frames_received is None:
            tiles["Frames"].show_lines(known("{:,}", s.frames_sent), "sent", "")
        else:
            tiles["Frames"].show_lines(
                f"{s.frames_received:,}",
                known("{:,} missed", s.frames_missed),
                known("{:,} dropped", s.frames_dropped),
                alarms=(False, s.frames_missed, s.frames_dropped),
            )
        tiles["Locked"].show_lines(
            known("{:.1%}", s.locked_share),
            _counted(s.preambles_found, "preambles"),
            _counted(s.headers_failed, "bad headers"),
            alarms=(False, False, s.headers_failed),
        )
        tiles["Carrier offset"].show_lines(_offset(s.cfo_hz), known("clock {:+z.1f} ppm", s.clock_ppm), "")
        clipped = "no clipping" if snapshot.clipping == 0 else clipping_text(snapshot.clipping)
        tiles["ADC level"].show_lines(
            known("{:.1f} dBFS", snapshot.level_dbfs),
            "bursts clip" if snapshot.only_bursts_clip else clipped,
            known("overflows {:,}", s.overflows),
            alarms=(clips(snapshot), clips(snapshot), s.overflows),
        )
        tiles["Bit rate"].show_lines(
            bit_rate_text(s.bit_rate),
            known("{:.0%} of air time", s.air_time_seen) or f"{s.sample_rate_hz / 1e6:.4g} MS/s",
            known("underflows {:,}", s.underflows),
            alarms=(False, False, s.underflows),
        )
        self._measure_load()
        tiles["Processor"].show_lines(
            known("{:.0%}", self._load),
            _counted(s.frames_hurried, "hurried") or f"of {self._cores} core{'s' * (self._cores > 1)}",
            known("{:.0f} redraws/s", fps),
            alarms=(False, s.frames_hurried, False),
        )

    def _measure_load(self) -> None:
        wall_s, cpu_s = time.monotonic(), time.process_time()
        if wall_s - self._clocks[0] >= LOAD_S:
            self._load = (cpu_s - self._clocks[1]) / (wall_s - self._clocks[0]) / self._cores
            self._clocks = wall_s, cpu_s


def clips(snapshot: Snapshot) -> bool:
    """Enough to do harm. Bursts, and the odd peak at full scale, raise no alarm."""
    return (snapshot.clipping or 0) > CLIPPING and not snapshot.only_bursts_clip


def ber_lines(summary: Summary) -> tuple[str, str, str]:
    """A count with no errors says so, and claims no rate."""
    if not summary.bits:
        return "", "no test bits" if summary.frames_received else "", ""
    bits = f"in {_short(summary.bits)} bits"
    if not summary.bit_errors:
        return "No errors", bits, ""
    return f"{summary.ber:.2e}", f"{_short(summary.bit_errors)} error{'s' * (summary.bit_errors > 1)}", bits


def coded_lines(summary: Summary) -> tuple[str, str, str]:
    """After decoding. A file's or datagram's bits are not known, but its words are still checked."""
    if not summary.words:
        return "", "", ""
    words = f"WER {summary.wer:.2e}" if summary.word_errors else f"WER 0 in {_rounded(summary.words)}"
    if not summary.coded_bits:
        return "", "no test bits", words
    rate = f"{summary.coded_ber:.2e}" if summary.coded_bit_errors else "No errors"
    return rate, f"in {_short(summary.coded_bits)} bits", words


def _counted(count: int | None, what: str) -> str:
    return "" if count is None else f"{_rounded(count)} {what}"


def _rounded(count: int) -> str:
    """Down, to three digits and a prefix at the most, which the narrowest tile can hold."""
    for prefix, scale in (("G", 10**9), ("M", 10**6), ("k", 10**3)):
        if count >= scale:
            figure = f"{count * 10 // scale / 10:.1f}" if count < 10 * scale else count // scale
            return f"{figure}{prefix}"
    return str(count)


def _short(count: int) -> str:
    for prefix, scale in (("T", 1e12), ("G", 1e9), ("M", 1e6)):
        if count >= scale:
            return f"{count / scale:.4g} {prefix}"
    return f"{count:,}"


def _offset(hz: float | None) -> str:
    if hz is None or abs(hz) < 1e3:
        return known("{:+z.0f} Hz", hz)
    return f"{hz / 1e3:+.1f} kHz" if abs(hz) < 1e5 else f"{hz / 1e3:+.0f} kHz"
