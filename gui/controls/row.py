"""One row of the panel: its control, how it shows a setup, and how it changes one."""

from collections.abc import Callable
from typing import Any

from gui.dialogs import ask_to_open
from gui.fields import Browsed, Choice, Text
from gui.labels import Line
from gui.setup import Setup

RECORDINGS = (
    "Recordings (*.sigmf* *.npy *.npz *.mat *.h5 *.hdf5 *.wav *.sdriq *.cf32 *.fc32 *.cf64 *.fc64 *.cfile "
    "*.complex* *.ci16 *.cs16 *.sc16* *.c16 *.ci8 *.cs8 *.c8 *.cu8 *.dat *.raw *.iq *.bin);;"
    "Samples as text (*.csv *.tsv *.txt);;"
    "Packed recordings (*.gz *.bz2 *.xz *.zip *.tar *.tgz *.coco)"
)

Test = Callable[[Setup], bool]


def in_modes(*modes: str) -> Test:
    return lambda setup: setup.mode in modes


LIVE = in_modes("link", "tx", "rx")
SENDING, RECEIVING = in_modes("link", "tx"), in_modes("link", "rx", "replay")


class Row:
    """Unless `read` and `write` say otherwise, it stands for the setting called `name`."""

    def __init__(
        self,
        name: str,
        label: str,
        field: Any,
        read: Callable[[Setup], object] | None = None,
        write: Callable[[Setup, Any], Setup] | None = None,
        *,
        enabled: Test = lambda _: True,
        shown: Test = lambda _: True,
        tip: str = "",
    ) -> None:
        self.name, self.label, self.field = name, Line(label, 12), field
        self.read = read or (lambda setup: getattr(setup.settings, name))
        self.write = write or (lambda setup, value: setup.with_settings(**{name: value}))
        self._enabled, self._shown = enabled, shown
        if tip:
            field.setToolTip(tip)

    def show_setup(self, setup: Setup) -> None:
        self.field.show_value(self.read(setup))
        self.field.setEnabled(self._enabled(setup))
        self.field.setVisible(self._shown(setup))
        self.label.setVisible(self._shown(setup))


def with_file_button(field: Text | Choice, title: str, kinds: str) -> Browsed:
    browsed = Browsed(field, title)
    browsed.button.clicked.connect(lambda: ask_to_open(browsed, title, kinds, browsed.edited.emit))
    return browsed
