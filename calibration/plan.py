"""What to calibrate, and against what."""

from dataclasses import dataclass, field

from hw.address import parse_address
from hw.errors import InputError
from hw.sim.scene import Scene
from hw.support.text import match_key
from transceiver.settings import Settings

STEPS = {
    "clock": "The crystal's error, against --reference or --carrier.",
    "dc": "Receive DC offset and transmit carrier leakage.",
    "iq": "Gain and phase of Q against I, on each side.",
    "gain": "Noise and compression against gain, and the best gains.",
    "flatness": "The response across the band.",
    "delay": "Samples from send to receive.",
}
"""In the order in which they run."""
CABLE_SNR_DB = 45.0


@dataclass(frozen=True)
class Plan:
    """`settings` gives the radio, frequency, rate and bandwidth of the link that will be corrected.

    Its `tx_gain` is the highest that may be used, and its `rx_gain` is kept. Its channel is ignored:
    simulated radios are joined by a cable.
    """

    settings: Settings = field(default_factory=Settings)
    steps: tuple[str, ...] = tuple(STEPS)
    reference: str | None = None
    """The address of a second radio."""
    carrier_hz: float | None = None
    """The true frequency of a carrier that the radio can hear, for `clock`."""
    cable_snr_db: float = CABLE_SNR_DB

    def __post_init__(self) -> None:
        asked = {match_key(step, STEPS, "step") for step in self.steps}
        object.__setattr__(self, "steps", tuple(step for step in STEPS if step in asked))
        if not self.steps:
            raise InputError("there is no step to run; choose at least one")
        if self.carrier_hz is not None and not 1e6 <= self.carrier_hz <= 1e12:
            raise InputError("--carrier is out of range; give its frequency with the unit, such as 433.92MHz")
        if self.settings.tx_address != self.settings.rx_address:
            raise InputError("the settings name two radios; calibrate one at a time, naming it with --radio")
        if self.reference is not None:
            radio, reference = parse_address(self.address), parse_address(self.reference)
            if (reference.kind == "sim") != (radio.kind == "sim"):
                raise InputError(
                    "a simulated radio and a real one cannot hear each other; choose another --reference"
                )
            if reference.kind != "sim" and reference == radio:
                raise InputError("a radio cannot be its own reference; name a second one, or leave it out")
        if self.reference is not None and self.carrier_hz is not None:
            raise InputError("the clock has one standard; give --reference or --carrier, and not both")

    @property
    def address(self) -> str:
        return self.settings.rx_address

    def needs_a_person(self, transmits: bool) -> bool:
        """Whether a cabling is to be confirmed. Simulated radios cable themselves."""
        return transmits or parse_address(self.address).kind != "sim"

    @property
    def scene(self) -> Scene:
        return Scene(snr_db=self.cable_snr_db, seed=self.settings.seed, paced=bool(self.settings.paced))
