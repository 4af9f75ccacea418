"""What a recording's reader and sink share in standing in for a radio."""

from typing import Self

from hw.radio import Direction


class FileRadio:
    """A radio with no gain and no clock, closed at the end of a `with` block."""

    overflows = 0
    underflows = 0

    def gain_range(self, direction: Direction) -> tuple[float, float]:
        return 0.0, 0.0

    def set_gain(self, direction: Direction, gain_db: float) -> float:
        return 0.0

    def close(self) -> None:
        raise NotImplementedError

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
