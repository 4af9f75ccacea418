"""The strip that follows a file or datagrams, while frames carry them."""

from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFrame, QHBoxLayout, QVBoxLayout

from gui import theme
from gui.fields import Progress
from gui.labels import Line
from gui.setup import Setup
from transceiver.cli.report import bytes_done, rows
from transceiver.link.summary import Snapshot


class Transfer(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self.name, self.words = Line("", 12, theme.TEXT, bold=True), Line("", 12)
        self.goodput, self.progress = Line("", 12, theme.TEXT, bold=True), Progress()
        self.goodput.setAlignment(Qt.AlignmentFlag.AlignRight)
        line, layout = QHBoxLayout(), QVBoxLayout(self)
        for label, share in ((self.name, 5), (self.words, 12), (self.goodput, 4)):
            line.addWidget(label, share)
        layout.setContentsMargins(10, 5, 10, 6)
        layout.setSpacing(3)
        layout.addLayout(line)
        layout.addWidget(self.progress)
        self.hide()

    def show_snapshot(self, snapshot: Snapshot, setup: Setup) -> None:
        """The words are those of the commands."""
        s, found = snapshot.summary, rows(snapshot.summary)
        self.setVisible("File" in found or "UDP" in found)
        self.progress.setVisible("File" in found)
        goodput = found.get("Goodput")
        self.goodput.setText(f"Goodput {goodput}" if goodput else "")
        if "File" not in found:
            self.name.setText("Datagrams")
            self.words.setText(found.get("UDP", ""))
            return
        path = s.file_path or setup.files.get("send")
        self.name.setText(Path(path).name if path else "File")
        self.words.setText(found["File"] or "none has arrived")
        self.progress.set_fraction(bytes_done(s) / s.file_bytes if s.file_bytes else float(s.file_bytes == 0))
        failed = s.file_complete is False and snapshot.state in ("finished", "failed")
        theme.set_tone(self.progress, "good" if s.file_complete else "bad" if failed else "")
