"""The estimated channel over delay and Doppler."""

from PyQt5.QtCore import QRectF

from gui import theme
from gui.plots.card import Card, ColourScale, Picture
from transceiver.channel.taps import Channel
from transceiver.settings import Settings
from transceiver.views.channel_map import ChannelMap, channel_map

DEPTH_DB = 35
MARGIN_TAPS = 3


class ChannelPlot(Card):
    def __init__(self) -> None:
        super().__init__("Delay-Doppler channel", "Delay (µs)", "Doppler (Hz)")
        self.map: ChannelMap | None = None
        self.picture = Picture(theme.HEAT)
        self._symbol_rate_hz = 1.0
        scale = ColourScale(theme.HEAT, "dB")
        scale.set_levels(-DEPTH_DB, 0)
        scale.setFixedWidth(116)
        self.header.addWidget(scale)
        self.plot.addItem(self.picture)
        self.plot.getAxis("left").setWidth(56)

    def begin(self, settings: Settings) -> None:
        self._symbol_rate_hz = settings.symbol_rate_hz
        tap_us = 1e6 / settings.symbol_rate_hz
        self.set_axis("bottom", -MARGIN_TAPS * tap_us, (settings.frame_format.cp + 1) * tap_us, most_ticks=10)
        self.set_axis("left", -settings.spacing_hz / 2, settings.spacing_hz / 2, most_ticks=8)

    def draw(self, channel: Channel) -> None:
        self.map = channel_map(channel, self._symbol_rate_hz)
        delays, dopplers = self.map.delays_s * 1e6, self.map.dopplers_hz
        width, height = delays[1] - delays[0], dopplers[1] - dopplers[0]
        area = QRectF(
            delays[0] - width / 2, dopplers[0] - height / 2, width * len(delays), height * len(dopplers)
        )
        self.picture.show_values(self.map.power_db, -DEPTH_DB, 0, area)

    def clear(self) -> None:
        self.map = None
        self.picture.clear()
