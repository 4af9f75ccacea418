"""Where the window's parts lie, and what of that is kept for the next time."""

import msgspec
from PyQt5.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from gui.board import GAP, Board
from gui.controls.panel import Controls
from gui.readouts import Readouts
from gui.setup import Setup
from gui.status import Banner, Notices
from gui.store import Layout
from gui.transfer import Transfer


class Page(QWidget):
    def __init__(self, setup: Setup) -> None:
        super().__init__()
        self.banner, self.notices, self.controls = Banner(), Notices(), Controls(setup)
        self.readouts, self.transfer, self.board = Readouts(), Transfer(), Board()
        self.results = QWidget()
        """The part that an exported picture shows."""
        figures, right, columns = QVBoxLayout(self.results), QVBoxLayout(), QHBoxLayout()
        page = QVBoxLayout(self)
        for layout in (figures, right, columns, page):
            layout.setContentsMargins(0, 0, 0, 0)
            layout.setSpacing(GAP)
        figures.addWidget(self.readouts)
        figures.addWidget(self.transfer)
        figures.addWidget(self.board, 1)
        right.addWidget(self.banner)
        right.addWidget(self.results, 1)
        columns.addWidget(self.controls)
        columns.addLayout(right, 1)
        page.setContentsMargins(GAP, GAP, GAP, GAP)
        page.addLayout(columns, 1)
        page.addWidget(self.notices)

    def restore(self, layout: Layout) -> None:
        self.board.set_borders(layout.splitters)
        self.controls.setVisible(layout.controls)
        for title, section in self.controls.sections.items():
            section.header.setChecked(title not in layout.folded)
        for kind, field in self.controls.algorithms.items():
            field.offer(field.own or layout.own_code.get(kind))

    def remembered(self, layout: Layout) -> Layout:
        """With what `restore` reads."""
        controls = self.controls
        return msgspec.structs.replace(
            layout,
            splitters=self.board.borders(),
            folded=[title for title, section in controls.sections.items() if not section.header.isChecked()],
            own_code={kind: field.own for kind, field in controls.algorithms.items() if field.own},
        )
