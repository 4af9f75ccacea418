"""What a radio that stands in front of another leaves as it is."""

from hw.radio import Direction, Radio, RadioInfo


class Wrapper:
    """All of `Radio` but for `configure`, `write`, `finish` and `read`, passed on to `radio`."""

    def __init__(self, radio: Radio) -> None:
        self.radio = radio

    @property
    def info(self) -> RadioInfo:
        return self.radio.info

    @property
    def overflows(self) -> int:
        return self.radio.overflows

    @property
    def underflows(self) -> int:
        return self.radio.underflows

    def gain_range(self, direction: Direction) -> tuple[float, float]:
        return self.radio.gain_range(direction)

    def set_gain(self, direction: Direction, gain_db: float) -> float:
        return self.radio.set_gain(direction, gain_db)

    def start(self) -> None:
        self.radio.start()

    def stop(self) -> None:
        self.radio.stop()

    def close(self) -> None:
        self.radio.close()
