"""`--emulate` in one run: the halves that it needs, their changes, and what is said of them."""

from collections.abc import Iterator
from typing import Any

from hw.recording import Recording
from hw.sim.fading import Fading
from transceiver.link.added_noise import AddedNoise
from transceiver.link.fader import Fader
from transceiver.link.radios import Radios
from transceiver.link.recordings import EMULATED, describe_channel
from transceiver.link.sounder import ENOUGH_DB
from transceiver.modem.warm_up import warm_up
from transceiver.parts import DEFAULT_DETECTOR, DEFAULT_ESTIMATOR
from transceiver.settings import Settings


class Emulation:
    """A half is None where it is not wanted. A simulated radio has the air already, and wants neither."""

    def __init__(self, settings: Settings, radios: Radios) -> None:
        wanted = settings.emulate and not radios.simulated
        self.fader = Fader(settings) if wanted and radios.tx else None
        self.noise = AddedNoise(settings, radios) if wanted and radios.rx else None
        self._settings = settings
        recorded = (radio.fields.get(EMULATED) for radio in radios.opened if isinstance(radio, Recording))
        self._recorded = "".join(filter(str.isprintable, str(next(recorded, None) or "")[:200]))

    def warm_up(self) -> None:
        if self.fader:
            Fader.warm_up()
        if self.noise:
            AddedNoise.warm_up()
            warm_up(self._settings.frame_format, DEFAULT_DETECTOR, DEFAULT_ESTIMATOR)

    def draw(self, settings: Settings) -> Fading | None:
        """The channel that these settings ask for, if it is a new one. It may be refused."""
        old = self._settings.replace(snr=settings.snr)
        return self.fader.draw(settings) if self.fader and settings.scene != old.scene else None

    def change(self, settings: Settings, fading: Fading | None) -> None:
        """`fading` is given here only before the start. Later, the transmitter takes it between frames."""
        self._settings = settings
        if self.fader:
            self.fader.take(fading)
        if self.noise:
            self.noise.snr_db = settings.snr

    @property
    def description(self) -> str | None:
        settings = self._settings
        parts = (
            self._recorded,
            self.fader and describe_channel(settings),
            self.noise and f"noise for an SNR of {settings.snr:g} dB",
        )
        return ", ".join(part for part in parts if part) or None

    def fields(self) -> dict[str, Any]:
        """Its fields of the `Summary`."""
        reading = self.noise.reading if self.noise else None
        return {"emulated": self.description, "radio_snr_db": reading.snr_db if reading else None}

    def notices(self) -> Iterator[str]:
        reading, asked_db = self.noise.reading if self.noise else None, self._settings.snr
        if reading and reading.snr_db < asked_db - ENOUGH_DB:
            yield (
                f"The signal's own SNR is below the {asked_db:g} dB of --snr, so no noise is added; "
                "lower --snr, or raise --tx-gain."
            )
        if self.fader and self.fader.limited:
            yield "The channel's peaks were beyond the headroom, so some frames were turned down to fit."

    @property
    def drowned(self) -> str | None:
        """Why no frames come, if the radio delivers them."""
        if self.noise and (reading := self.noise.reading) and reading.lacking(self._settings.snr):
            return "the radio delivers frames, and the added noise drowns them; raise --snr"
        return None
