"""The estimated channel over delay and Doppler."""

import numpy as np
from PyQt5.QtCore import QRectF

from gui import theme
from gui.plots.card import Card
from gui.plots.cursor import Reading
from gui.plots.picture import ColourScale
from transceiver.channel.taps import Channel
from transceiver.settings import Settings
from transceiver.views.channel_map import ChannelMap, channel_map

DEPTH_DB = 35
MARGIN_TAPS = 3


class ChannelPlot(Card):
    def __init__(self) -> None:
        super().__init__("Delay-Doppler channel", "Delay (µs)", "Doppler (Hz)")
        self.map: ChannelMap | None = None
        self.picture = self.add_picture(theme.HEAT)
        self._symbol_rate_hz = 1.0
        scale = ColourScale(theme.HEAT, "dB")
        scale.set_levels(-DEPTH_DB, 0)
        scale.setFixedWidth(116)
        self.header.addWidget(scale)
        self.plot.getAxis("left").setWidth(56)

    def begin(self, settings: Settings) -> None:
        self._symbol_rate_hz = settings.symbol_rate_hz
        tap_us = 1e6 / settings.symbol_rate_hz
        self.across.set_home(-MARGIN_TAPS * tap_us, (settings.frame_format.cp + 1) * tap_us, most_ticks=10)
        self.up.set_home(-settings.spacing_hz / 2, settings.spacing_hz / 2, most_ticks=8)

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

    def read(self, x: float, y: float) -> Reading | None:
        if self.map is None or (cell := self.picture.cell(x, y)) is None:
            return None
        x, y, level = self.map.delays_s[cell[1]] * 1e6, self.map.dopplers_hz[cell[0]], self.map.power_db[cell]
        return Reading(x, y, f"{x:z.3g} µs, {y:+z.0f} Hz, {level:z.1f} dB", float(level))

    def compare(self, marker: Reading, cursor: Reading) -> str:
        level = (cursor.level or 0) - (marker.level or 0)
        return f"{cursor.x - marker.x:+z.3g} µs, {cursor.y - marker.y:+z.0f} Hz, {level:+z.1f} dB"

    def peak(self) -> tuple[float, float] | None:
        if self.map is None:
            return None
        delays, dopplers = self.map.delays_s * 1e6, self.map.dopplers_hz
        rows, columns = self.up.holds(dopplers), self.across.holds(delays)
        seen = self.map.power_db[rows][:, columns]
        if not seen.size:
            return None
        row, column = np.unravel_index(seen.argmax(), seen.shape)
        return delays[columns][column], dopplers[rows][row]
