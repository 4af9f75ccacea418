"""The rows in their sections. It shows a setup, and reports each edit as a new one."""

from functools import partial

from PyQt5.QtCore import Qt, QTimer, pyqtSignal
from PyQt5.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

from gui.controls.air import channel_rows, interference_rows
from gui.controls.content import data_rows, length_rows
from gui.controls.radios import radio_rows
from gui.controls.row import Row
from gui.controls.signal import detection_rows, signal_rows
from gui.own_code import Algorithm
from gui.section import Section
from gui.setup import Setup
from hw.errors import InputError
from transceiver.link.summary import Snapshot

WIDTH = 272
SECTIONS = {
    "Radios": radio_rows,
    "Channel": channel_rows,
    "Signal": signal_rows,
    "Detection": detection_rows,
    "Simulated interference": interference_rows,
    "Files and datagrams": data_rows,
    "Run length": length_rows,
}


class Controls(QScrollArea):
    edited = pyqtSignal(object)
    refused = pyqtSignal(object)

    def __init__(self, setup: Setup) -> None:
        super().__init__()
        self.rows: dict[str, Row] = {}
        self.sections = {title: Section(title) for title in SECTIONS}
        self._setup = setup
        panel = QWidget()
        column = QVBoxLayout(panel)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(6)
        for title, section in self.sections.items():
            column.addWidget(section)
            for row in SECTIONS[title]():
                self.rows[row.name] = row
                row.field.edited.connect(partial(self._edit, row))
                section.add_row(row.label, row.field)
        column.addStretch()
        self.algorithms = {name: r.field for name, r in self.rows.items() if isinstance(r.field, Algorithm)}
        self.setWidget(panel)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFixedWidth(WIDTH)
        self.show_setup(setup)

    def show_setup(self, setup: Setup) -> None:
        self._setup = setup
        for row in self.rows.values():
            row.show_setup(setup)

    def show_gains(self, snapshot: Snapshot | None) -> None:
        """The gains that the radios chose, where the choice is theirs."""
        tunings = (snapshot.tx_tuning, snapshot.rx_tuning) if snapshot else (None, None)
        for name, tuning in zip(("tx_gain", "rx_gain"), tunings, strict=True):
            self.rows[name].field.show_taken(tuning.gain_db if tuning else None)

    @property
    def names(self) -> dict[str, str]:
        """The label of each option's control."""
        names = {name.replace("_", "-"): row.label.text() for name, row in self.rows.items()}
        return names | {"tx-radio": "Radio"}

    def reveal(self, name: str) -> None:
        """Unfold a row's section, and scroll to it."""
        field = self.rows[name].field
        section = next(section for section in self.sections.values() if section.isAncestorOf(field))
        section.header.setChecked(True)
        QTimer.singleShot(0, partial(self.ensureWidgetVisible, section, 0, 0))

    def _edit(self, row: Row, value: object) -> None:
        try:
            self.edited.emit(row.write(self._setup, value))
        except InputError as error:
            self.refused.emit(error)
        self.show_setup(self._setup)
