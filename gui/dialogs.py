"""Asking for a file's name, while the plots go on."""

from collections.abc import Callable
from functools import partial

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFileDialog, QWidget


def ask_to_open(parent: QWidget, title: str, kinds: str, then: Callable[[str], None]) -> None:
    dialog = _dialog(parent, title, kinds, then)
    dialog.setFileMode(QFileDialog.ExistingFile)
    dialog.open()


def ask_for_folder(parent: QWidget, title: str, then: Callable[[str], None]) -> None:
    dialog = _dialog(parent, title, "", then)
    dialog.setFileMode(QFileDialog.Directory)
    dialog.setOption(QFileDialog.ShowDirsOnly)
    dialog.open()


def ask_to_save(parent: QWidget, title: str, kinds: str, name: str, then: Callable[[str], None]) -> None:
    """If the chosen file exists, the user has agreed to replace it."""
    dialog = _dialog(parent, title, kinds, then)
    dialog.setAcceptMode(QFileDialog.AcceptSave)
    dialog.setDefaultSuffix(name.rpartition(".")[2])
    dialog.selectFile(name)
    dialog.filterSelected.connect(partial(_follow_kind, dialog))
    dialog.open()


def _follow_kind(dialog: QFileDialog, kind: str) -> None:
    """A name without an ending gets that of the chosen kind, such as `Tables (*.csv)`."""
    if ending := kind.partition("*.")[2].rstrip(")"):
        dialog.setDefaultSuffix(ending)


def _dialog(parent: QWidget, title: str, kinds: str, then: Callable[[str], None]) -> QFileDialog:
    dialog = QFileDialog(parent.window(), title, "", f"{kinds};;All files (*)".lstrip(";"))
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.accepted.connect(lambda: then(dialog.selectedFiles()[0]))
    return dialog
