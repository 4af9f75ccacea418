"""The kinds of control. Each emits `edited` for the user's changes alone, and `show_value` is silent."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from PyQt5.QtCore import QSignalBlocker, Qt, pyqtSignal
from PyQt5.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLineEdit,
    QProgressBar,
    QSizePolicy,
    QSlider,
    QToolButton,
    QWidget,
)

from gui.labels import plain_label

WIDEST_LIST = 600


class _NoWheel:
    """Scrolling the panel must not retune a transmitter that happens to pass under the pointer."""

    def wheelEvent(self, *arguments: Any, **_: Any) -> None:
        arguments[0].ignore()


class _Combo(_NoWheel, QComboBox):
    def __init__(self) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)


class _Spin(_NoWheel, QDoubleSpinBox):
    pass


class _Slide(_NoWheel, QSlider):
    pass


def _row(owner: QWidget, wide: QWidget, narrow: QWidget) -> None:
    layout = QHBoxLayout(owner)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    wide.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)
    layout.addWidget(wide, 1)
    layout.addWidget(narrow)


class Choice(_Combo):
    """One of some values. Each is its own label, unless a mapping gives it one."""

    edited = pyqtSignal(object)

    def __init__(self, values: Mapping[Any, str] | Iterable[str]) -> None:
        super().__init__()
        labels = values if isinstance(values, Mapping) else {value: value for value in values}
        for value, label in labels.items():
            self.addItem(label, value)
        self.activated.connect(lambda index: self.edited.emit(self.itemData(index)))

    def show_value(self, value: object) -> None:
        values = [self.itemData(index) for index in range(self.count())]
        if value not in values:
            self.addItem(str(value), value)
        self.setCurrentIndex([*values, value].index(value))


class Text(QLineEdit):
    """Text for `Settings` to read. Empty stands for None, which the placeholder describes."""

    edited = pyqtSignal(object)

    def __init__(self, placeholder: str = "") -> None:
        super().__init__()
        self.setPlaceholderText(placeholder)
        self.editingFinished.connect(self._finish)

    def _finish(self) -> None:
        if self.isModified():
            self.setModified(False)
            self.edited.emit(self.text().strip() or None)

    def show_value(self, text: str | None) -> None:
        if not self.isModified():
            self.setText(text or "")
            self.setCursorPosition(0)


class Suggested(_Combo):
    """Text, with a list of examples."""

    edited = pyqtSignal(object)

    def __init__(self, examples: Mapping[str | None, str]) -> None:
        super().__init__()
        self.text = Text(examples.get(None, ""))
        self.setLineEdit(self.text)
        self.setCompleter(None)
        self.setInsertPolicy(QComboBox.NoInsert)
        for value, label in examples.items():
            self.add_example(value, label)
        self.text.setText("")
        self.text.edited.connect(self.edited)
        self.activated.connect(self._pick)

    def add_example(self, value: str | None, label: str) -> None:
        self.addItem(label, value)
        if view := self.view():
            view.setMinimumWidth(min(view.sizeHintForColumn(0) + 16, WIDEST_LIST))

    def _pick(self, index: int) -> None:
        self.text.setModified(False)
        self.edited.emit(self.itemData(index))

    def show_value(self, text: str | None) -> None:
        self.text.show_value(text)


class Flag(QCheckBox):
    edited = pyqtSignal(object)

    def __init__(self, label: str) -> None:
        super().__init__(label)
        self.clicked.connect(lambda checked: self.edited.emit(checked))

    def show_value(self, value: bool) -> None:
        self.setChecked(value)


class Slider(QWidget):
    """A whole number. A value beyond its ends, from a file or an option, is still shown as it is."""

    edited = pyqtSignal(object)

    def __init__(self, low: int, high: int, page: int, template: str) -> None:
        super().__init__()
        self.slider, self.reading, self._template = _Slide(Qt.Orientation.Horizontal), plain_label(), template
        self.slider.setRange(low, high)
        self.slider.setPageStep(page)
        self.reading.setFixedWidth(self.fontMetrics().horizontalAdvance("1000 km/h"))
        self.reading.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)  # type: ignore[arg-type]
        self.slider.valueChanged.connect(self._moved)
        _row(self, self.slider, self.reading)

    def _moved(self, value: int) -> None:
        self.edited.emit(value)

    def show_value(self, value: float) -> None:
        self.reading.setText(self._template.format(value))
        with QSignalBlocker(self.slider):
            self.slider.setValue(round(value))


class Level(Slider):
    """Decibels, or at the lower end none at all, which is −∞."""

    def __init__(self, low: int, high: int) -> None:
        super().__init__(low - 1, high, 5, "{:+z.3g} dB")

    def _moved(self, value: int) -> None:
        self.edited.emit(value if value > self.slider.minimum() else -math.inf)

    def show_value(self, value: float) -> None:
        super().show_value(value if math.isfinite(value) else self.slider.minimum())
        if not math.isfinite(value):
            self.reading.setText("off")


class Gain(QWidget):
    """A gain in dB, or None for the radio's own, which is then shown greyed out."""

    edited = pyqtSignal(object)

    def __init__(self, own: str, first_db: float) -> None:
        """`first_db` is where a gain starts when no radio has yet reported its own."""
        super().__init__()
        self.spin, self.own, self._first_db = _Spin(), QCheckBox(own), first_db
        self.spin.setRange(-150, 150)
        self.spin.setSuffix(" dB")
        self.spin.setSpecialValueText("–")
        self.spin.setKeyboardTracking(False)
        self.own.setFixedWidth(self.fontMetrics().horizontalAdvance("Auto") + 24)
        self.spin.valueChanged.connect(lambda value: self.edited.emit(value))
        self.own.clicked.connect(self._switch)
        _row(self, self.spin, self.own)

    def _switch(self, own: bool) -> None:
        known = self.spin.value() > self.spin.minimum()
        self.edited.emit(None if own else self.spin.value() if known else self._first_db)

    def show_value(self, gain_db: float | None) -> None:
        self.own.setChecked(gain_db is None)
        self.spin.setEnabled(gain_db is not None)
        if gain_db is not None:
            self._set(gain_db)

    def show_taken(self, gain_db: float | None) -> None:
        if self.own.isChecked():
            self._set(self.spin.minimum() if gain_db is None else gain_db)

    def _set(self, gain_db: float) -> None:
        if gain_db != self.spin.value():
            with QSignalBlocker(self.spin):
                self.spin.setValue(gain_db)


class Browsed(QWidget):
    """Another field, with a button that opens a dialog."""

    edited = pyqtSignal(object)

    def __init__(self, field: Text | Choice | Suggested | Flag, tip: str, label: str = "…") -> None:
        super().__init__()
        self.field, self.button = field, QToolButton()
        self.button.setText(label)
        self.button.setToolTip(tip)
        field.edited.connect(self.edited)
        _row(self, field, self.button)

    def show_value(self, value: Any) -> None:
        self.field.show_value(value)


class Progress(QProgressBar):
    def __init__(self) -> None:
        super().__init__()
        self.setRange(0, 1000)
        self.setTextVisible(False)
        self.setFixedHeight(8)

    def set_fraction(self, fraction: float) -> None:
        self.setValue(int(fraction * self.maximum()))
