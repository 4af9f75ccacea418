"""The control that chooses a detector or an estimator: one of ours, or the user's own function."""

import ast
from collections.abc import Iterable
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QInputDialog

from gui.dialogs import ask_to_open
from gui.fields import Browsed, Suggested
from transceiver.plugins import Plugin


class Algorithm(Browsed):
    """It holds names only. `Settings` loads one when the user types or picks it."""

    def __init__(self, kind: str, ours: Iterable[str]) -> None:
        self.list, self._title = Suggested({name: name for name in ours}), f"Use your own {kind}"
        super().__init__(self.list, self._title)
        self.own: str | None = None
        """The user's latest, which stays in the list so that it can be compared with ours."""
        self.list.setToolTip("One from the list, or your own as FILE.py:NAME or MODULE:NAME")
        self.button.clicked.connect(lambda: ask_to_open(self, self._title, "Python (*.py)", self._choose_in))

    def offer(self, name: str | None) -> None:
        if name and name != self.own:
            if self.own:
                self.list.removeItem(self.list.count() - 1)
            self.own = name
            self.list.add_example(name, name)

    def show_value(self, name: str) -> None:
        own = isinstance(name, Plugin)
        if own:
            self.offer(str(name))
        self.list.show_value(str(name))
        if own and not self.list.text.isModified():
            self.list.text.end(False)  # The function's name says more than its folder's.

    def reload(self) -> None:
        """Choose the user's own again, which reads its file anew if that has been edited."""
        if self.isEnabled() and self.own == self.list.currentText():
            self.edited.emit(self.own)

    def _choose_in(self, path: str) -> None:
        names = functions_in(path)
        if len(names) == 1:
            self.edited.emit(f"{path}:{names[0]}")
            return
        dialog = QInputDialog(self.window())
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle(self._title)
        dialog.setLabelText("Which function of the file?")
        dialog.setComboBoxEditable(True)
        dialog.setComboBoxItems(names)
        dialog.setTextValue(names[0] if names else "")
        dialog.textValueSelected.connect(lambda name: self.edited.emit(f"{path}:{name.strip()}"))
        dialog.open()


def functions_in(path: str) -> list[str]:
    """The public functions that a file defines, found without running it. Loading it reports its faults."""
    try:
        body = ast.parse(Path(path).read_bytes()).body
    except (OSError, SyntaxError, ValueError, RecursionError):
        return []
    return [node.name for node in body if isinstance(node, ast.FunctionDef) and not node.name.startswith("_")]
