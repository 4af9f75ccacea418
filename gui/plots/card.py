"""What the plots share: a titled card, axes that are drawn once, and colours that follow the theme."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtWidgets import QFrame, QGraphicsItem, QHBoxLayout, QMenu, QToolButton, QVBoxLayout

from gui import theme
from gui.labels import Line, plain_label
from gui.plots.cursor import Reading
from gui.plots.picture import Picture
from gui.plots.scale import Scale
from gui.plots.view import View

AXIS_WIDTH = 50
SIDES = ("bottom", "left")


class Card(QFrame):
    """A plot under its title. With no `x_label`, it relies on the axis of the card below it.

    Each kind of plot says in `read`, `compare` and `peak` what its cursor and marker find.
    """

    def __init__(
        self,
        title: str,
        x_label: str | None,
        y_label: str,
        *,
        grid: bool = True,
        x: Scale | None = None,
        y: Scale | None = None,
    ) -> None:
        super().__init__()
        self.setObjectName("card")
        self.across, self.up = x or Scale(), y or Scale()
        self._curves: dict[pg.PlotCurveItem, tuple[str, int, float, Qt.PenStyle]] = {}
        self._dots: dict[pg.ScatterPlotItem, tuple[str, bool]] = {}
        self._pictures: list[Picture] = []
        self.title, self.caption = plain_label(title), Line()
        self.title.setFont(theme.font(12, bold=True))
        self.caption.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.view = View(self.across, self.up, self.read, self.compare)
        self.view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.view.customContextMenuRequested.connect(self._offer_menu)
        self.plot = self.view.getPlotItem()
        self.plot.hideButtons()
        self.plot.disableAutoRange()
        self.plot.setContentsMargins(0, 6, 8, 0 if x_label else 6)
        self._style_axis("left", y_label, grid)
        self._style_axis("bottom", x_label, grid)
        self.plot.getAxis("left").setWidth(AXIS_WIDTH)
        self.plot.getAxis("bottom").setHeight(34 if x_label else 1)
        self.absence, self.unzoom = plain_label(name="absence"), QToolButton()
        self.unzoom.setObjectName("unzoom")
        self.unzoom.setText("↺")
        self.unzoom.setToolTip("Reset the zoom")
        self.unzoom.setFixedSize(20, self.title.sizeHint().height())
        self.unzoom.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.unzoom.clicked.connect(self.view.reset_zoom)
        self._lay_out(bool(x_label))
        self.recolour()
        self._follow_scales()
        for scale in self.view.scales:
            scale.changed.connect(self._follow_scales)

    def read(self, x: float, y: float) -> Reading | None:
        """What a cursor at this place shows, which for a curve is its nearest point."""
        return None

    def compare(self, marker: Reading, cursor: Reading) -> str:
        return f"{cursor.x - marker.x:+z.4g}, {cursor.y - marker.y:+z.4g}"

    def peak(self) -> tuple[float, float] | None:
        """The strongest point in view, for a plot that has one."""
        return None

    def nearest(self, x: float, y: float, xs: ArrayLike, ys: ArrayLike) -> int:
        """Which of some points lies nearest on the screen."""
        width, height = self.plot.vb.viewPixelSize()
        return int(np.argmin(np.hypot(np.subtract(xs, x) / width, np.subtract(ys, y) / height)))

    def add_curve(
        self, colour: str, alpha: int = 255, width: float = 1, style: Qt.PenStyle = Qt.PenStyle.SolidLine
    ) -> pg.PlotCurveItem:
        """Only a thin, solid line is quick to draw."""
        curve = pg.PlotCurveItem(pen=pg.mkPen(theme.colour(colour, alpha), width=width, style=style))
        self.plot.addItem(curve)
        self._curves[curve] = colour, alpha, width, style
        return curve

    def add_dots(self, colour: str, size: int, symbol: str = "o", filled: bool = True) -> pg.ScatterPlotItem:
        dots = pg.ScatterPlotItem(size=size, symbol=symbol)
        self.plot.addItem(dots)
        self._dots[dots] = colour, filled
        _colour_dots(dots, colour, filled)
        return dots

    def add_picture(self, colours: str) -> Picture:
        self._pictures.append(Picture(colours))
        self.plot.addItem(self._pictures[-1])
        return self._pictures[-1]

    def remove_curves(self) -> None:
        for item in (*self._curves, *self._dots):
            self.plot.removeItem(item)
        self._curves, self._dots = {}, {}

    def recolour(self) -> None:
        self.view.setBackground(theme.colour(theme.CARD))
        for axis in map(self.plot.getAxis, SIDES):
            axis.setPen(theme.colour(theme.LINE))
            axis.setTickPen(theme.colour(theme.FAINT))
            axis.setTextPen(theme.colour(theme.MUTED))
        self._set_pens(1)
        for dots, look in self._dots.items():
            _colour_dots(dots, *look)
        for picture in self._pictures:
            picture.recolour()

    @contextmanager
    def enlarged(self, scale: int) -> Iterator[None]:
        """Draw for a picture with `scale` times the pixels, at whatever cost, and with no cursor."""
        with ExitStack() as undo:
            for axis in map(self.plot.getAxis, SIDES):
                undo.callback(axis.setCacheMode, axis.cacheMode())
                axis.setCacheMode(QGraphicsItem.CacheMode.NoCache)
            for curve in self._curves:
                undo.callback(curve.opts.update, antialias=curve.opts["antialias"])
                curve.opts["antialias"] = True
            undo.callback(self._set_pens, 1)
            self._set_pens(scale)
            undo.callback(self.unzoom.setHidden, self.unzoom.isHidden())
            self.unzoom.hide()
            self.view.pointer = None
            yield

    def set_absence(self, reason: str) -> None:
        """Say why there is nothing to see, or with an empty reason, say nothing."""
        if reason != self.absence.text():
            self.absence.setText(reason)
            self.absence.setVisible(bool(reason))

    def _set_pens(self, scale: int) -> None:
        for curve, (colour, alpha, width, style) in self._curves.items():
            curve.setPen(theme.colour(colour, alpha), width=width * scale, style=style)

    def _follow_scales(self) -> None:
        for scale, axis in zip(self.view.scales, map(self.plot.getAxis, SIDES), strict=True):
            axis.setTicks([scale.log_ticks()] if scale.log else None)
            axis.setTickSpacing(levels=[(scale.step, 0)])
        self.plot.setRange(xRange=self.across.shown, yRange=self.up.shown, padding=0)
        self.unzoom.setVisible(self.across.zoomed or self.up.zoomed)

    def _offer_menu(self, place: QPoint) -> None:
        menu, view, peak = QMenu(self), self.view, self.peak()
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for text, job, possible in (
            ("Marker to peak", lambda: view.set_marker(self.peak()), peak is not None),
            ("Clear marker", lambda: view.set_marker(None), view.marker is not None),
            ("Reset zoom", view.reset_zoom, not self.unzoom.isHidden()),
        ):
            if action := menu.addAction(text, job):
                action.setEnabled(possible)
        menu.popup(view.mapToGlobal(place))

    def _style_axis(self, side: str, label: str | None, grid: bool) -> None:
        axis = self.plot.getAxis(side)
        axis.enableAutoSIPrefix(False)
        axis.setStyle(tickFont=theme.font(10), showValues=label is not None, tickLength=0 if grid else -3)
        axis.setGrid(70 if grid else False)
        axis.label.setFont(theme.font(11))
        # Replaying an axis's text at every redraw would cost more than the data do.
        axis.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        if label:
            axis.setLabel(label)

    def _lay_out(self, labelled: bool) -> None:
        overlay = QVBoxLayout(self.view)
        overlay.setContentsMargins(AXIS_WIDTH, 0, 8, 34 if labelled else 0)
        overlay.addWidget(self.absence, alignment=Qt.AlignmentFlag.AlignCenter)
        self.absence.hide()
        self.header = QHBoxLayout()
        self.header.setContentsMargins(6, 0, 4, 0)
        self.header.setSpacing(5)
        self.header.addWidget(self.title)
        self.header.addWidget(self.unzoom)
        self.header.addWidget(self.caption, 1)
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(4, 6, 4, 4)
        self.column.setSpacing(0)
        self.column.addLayout(self.header)
        self.column.addWidget(self.view, 1)
        self.setMinimumSize(230, 130 if labelled else 100)


def _colour_dots(dots: pg.ScatterPlotItem, colour: str, filled: bool) -> None:
    dots.setPen(pg.mkPen(None if filled else theme.colour(colour)))
    dots.setBrush(pg.mkBrush(theme.colour(colour) if filled else None))
