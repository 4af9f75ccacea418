"""The rows for what a run carries, and for how long."""

from collections.abc import Iterator

from gui.controls.row import RECEIVING, SENDING, Row, with_file_button
from gui.dialogs import ask_for_folder
from gui.fields import Browsed, Text


def data_rows() -> Iterator[Row]:
    yield Row("send", "Send file", with_file_button(Text("test bits"), "Send a file", ""), enabled=SENDING)
    yield Row(
        "rounds", "Rounds", Text("as needed"), lambda s: _limit("{}", s.settings.rounds), enabled=SENDING
    )
    folder = Browsed(Text("nowhere"), title := "Save a received file in a folder")
    folder.button.clicked.connect(lambda: ask_for_folder(folder, title, folder.edited.emit))
    yield Row("save", "Save to", folder, enabled=RECEIVING)
    yield Row("udp_in", "UDP in", Text("no port"), enabled=SENDING)
    yield Row("udp_out", "UDP out", Text("no port"), enabled=RECEIVING)


def length_rows() -> Iterator[Row]:
    yield Row("frames", "Frames", Text("no limit"), lambda s: _limit("{}", s.settings.frames))
    yield Row("duration", "Duration", Text("no limit"), lambda s: _limit("{:g} s", s.settings.duration))


def _limit(template: str, value: float | None) -> str | None:
    return None if value is None else template.format(value)
