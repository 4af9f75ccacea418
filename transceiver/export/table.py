"""Each frame's figures as a line of CSV."""

from collections.abc import Sequence
from pathlib import Path

from hw.support.files import write_text
from transceiver.export.columns import COLUMNS, VERSION
from transceiver.modem.result import Frame


class CsvWriter:
    """No value needs quotes. The version is a column, since many readers stumble over a comment."""

    def __init__(self, path: Path, overwrite: bool, emulated: bool = False) -> None:
        self._constants = {"version": VERSION} | ({"emulated": 1} if emulated else {})
        write_text(path, _line(*COLUMNS, *self._constants), overwrite=overwrite)
        self._file = path.open("ab", buffering=0)

    def write(self, frames: Sequence[Frame]) -> None:
        """Whole lines only: if the disk fills, the cut one is taken back."""
        constants = self._constants.values()
        lines = (_line(*(getattr(frame, name) for name in COLUMNS), *constants) for frame in frames)
        left, end = "".join(lines).encode(), self._file.tell()
        try:
            while left:
                left = left[self._file.write(left) :]
        except OSError:
            self._file.truncate(end)
            raise

    def close(self) -> None:
        self._file.close()


def _line(*values: object) -> str:
    return ",".join("" if value is None else str(value) for value in values) + "\n"
