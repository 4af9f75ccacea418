"""A titled group of rows that folds away."""

from PyQt5.QtWidgets import QFrame, QGridLayout, QLabel, QToolButton, QVBoxLayout, QWidget

LABEL_WIDTH = 80


class Section(QFrame):
    def __init__(self, title: str) -> None:
        super().__init__()
        self.setObjectName("card")
        self.header, body = QToolButton(), QWidget()
        self.header.setObjectName("section")
        self.header.setCheckable(True)
        self.header.toggled.connect(body.setVisible)
        self.header.toggled.connect(lambda shown: self.header.setText(f"{'▾' if shown else '▸'} {title}"))
        self._grid = QGridLayout(body)
        self._grid.setContentsMargins(0, 0, 0, 3)
        self._grid.setVerticalSpacing(3)
        self._grid.setColumnMinimumWidth(0, LABEL_WIDTH)
        self._grid.setColumnStretch(1, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(9, 4, 9, 4)
        layout.setSpacing(2)
        layout.addWidget(self.header)
        layout.addWidget(body)
        self.header.setChecked(True)

    def add_row(self, label: QLabel, field: QWidget) -> None:
        field.setAccessibleName(label.text())
        place = self._grid.rowCount()
        self._grid.addWidget(label, place, 0)
        self._grid.addWidget(field, place, 1)

    def add_wide(self, widget: QWidget) -> None:
        self._grid.addWidget(widget, self._grid.rowCount(), 0, 1, 2)
