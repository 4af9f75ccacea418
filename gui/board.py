"""The plots, in three columns whose borders can be dragged."""

from PyQt5.QtCore import QByteArray, Qt
from PyQt5.QtWidgets import QSplitter, QWidget

from gui import theme
from gui.plots.card import Card
from gui.plots.channel import ChannelPlot
from gui.plots.constellation import ConstellationPlot
from gui.plots.history import SPAN_S, BerPlot, SnrPlot
from gui.plots.scale import Scale
from gui.plots.spectrum import SpectrumPlot
from gui.plots.waterfall import WaterfallPlot
from gui.setup import Setup
from gui.store import Layout
from transceiver.link.summary import Snapshot
from transceiver.views.spectrum import Spectrum
from transceiver.views.trend import Trend

GAP = 6


def _split(splitter: QSplitter, *parts: tuple[QWidget, int]) -> QSplitter:
    """Fill a splitter with widgets, each with its share in per cent."""
    splitter.setHandleWidth(GAP)
    splitter.setChildrenCollapsible(False)
    for widget, _ in parts:
        splitter.addWidget(widget)
    splitter.setSizes([100 * share for _, share in parts])
    return splitter


class Board(QSplitter):
    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.before = ConstellationPlot("Before detection", reach=2.4)
        self.after = ConstellationPlot("After detection", reach=1.6)
        self.after.caption.setText("soft values")
        self._offsets, ages = Scale(), Scale()
        self.sent = SpectrumPlot("Transmitted", theme.VIOLET, self._offsets)
        self.received = SpectrumPlot("Received", theme.BLUE, self._offsets)
        self.waterfall, self.channel = WaterfallPlot(self._offsets, self.received.up), ChannelPlot()
        self.ber, self.snr = BerPlot(ages), SnrPlot(ages)
        columns = [
            _split(QSplitter(Qt.Orientation.Vertical), *cards)
            for cards in (
                ((self.before, 50), (self.after, 50)),
                ((self.sent, 28), (self.received, 28), (self.waterfall, 44)),
                ((self.channel, 48), (self.ber, 25), (self.snr, 27)),
            )
        ]
        self._splitters = [_split(self, *zip(columns, (26, 37, 37), strict=True)), *columns]
        self.painted = False
        """Set whenever a plot is painted, for whoever counts redraws to clear."""
        self._reception: object = None
        for card in self.cards:
            card.view.painted.connect(self._note_paint)

    @property
    def cards(self) -> list[Card]:
        return self.findChildren(Card)

    def borders(self) -> list[bytes]:
        return [splitter.saveState().data() for splitter in self._splitters]

    def set_borders(self, borders: list[bytes]) -> None:
        for splitter, state in zip(self._splitters, borders, strict=False):
            splitter.restoreState(QByteArray(state))

    def begin(self, setup: Setup, layout: Layout) -> None:
        """Empty the live plots, and scale them for these settings."""
        settings = setup.settings
        for plot in (self.sent, self.received):
            plot.begin(Spectrum(settings.sample_rate_hz, layout.fft_size, layout.averages), layout.peak_hold)
        self.waterfall.begin(self.received.spectrum, settings.frequency_hz)
        edge_mhz = settings.sample_rate_hz / 2e6
        self._offsets.set_home(-edge_mhz, edge_mhz, most_ticks=8)
        self.channel.begin(settings)
        self._clear_frame()
        for card in self.cards:
            card.set_absence("")

    def reset_views(self) -> None:
        for card in self.cards:
            card.view.reset_zoom()
            card.view.set_marker(None)

    def restart_spectra(self) -> None:
        self.sent.spectrum.reset()
        self.received.spectrum.reset()

    def draw(self, snapshot: Snapshot, setup: Setup, time_s: float) -> None:
        self.sent.draw(snapshot.tx_samples)
        if self.received.draw(snapshot.rx_samples):
            self.waterfall.draw(time_s)
        reception = snapshot.reception
        if snapshot.state == "searching":
            self._clear_frame()
        elif reception is not None and reception is not self._reception:
            self.before.draw(reception.received)
            self.after.draw(reception.symbols)
            self.channel.draw(reception.channel)
            self._reception = reception
        self._explain(snapshot, setup)

    def draw_trend(self, trend: Trend) -> None:
        intervals = trend.recent(SPAN_S)
        self.ber.draw(intervals)
        self.snr.draw(intervals)

    def _clear_frame(self) -> None:
        for plot in (self.before, self.after, self.channel):
            if plot.picture.pixels is not None:
                plot.clear()
        self._reception = None

    def _explain(self, snapshot: Snapshot, setup: Setup) -> None:
        deaf = "Not receiving" if setup.role == "tx" else ""
        self.sent.set_absence("Not transmitting" if setup.role == "rx" else "")
        for card in (self.received, self.waterfall, self.snr):
            card.set_absence(deaf)
        other_content = snapshot.summary.frames_received and not snapshot.summary.bits
        self.ber.set_absence(deaf or ("No test bits" if other_content else ""))
        for card in (self.before, self.after, self.channel):
            card.set_absence(deaf or ("No frames" if snapshot.state == "searching" else ""))

    def _note_paint(self) -> None:
        self.painted = True
