"""What to calibrate: the radio, the standard for its clock, and the steps."""

from PyQt5.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from calibration.plan import STEPS, Plan
from gui.controls.panel import WIDTH
from gui.controls.radios import RADIOS
from gui.fields import Suggested, Text
from gui.labels import Line, wrapped_label
from gui.section import Section
from gui.setup import Setup
from hw.support.quantity import format_frequency, parse_frequency
from transceiver.settings import Settings

NAMES = {
    "radio": "Radio",
    "reference": "Reference",
    "carrier": "Carrier",
    "tx-gain": "TX gain",
    "rx-gain": "RX gain",
    "profile": "Profile",
    "grid": "Grid",
    "spacing": "Spacing",
}
"""What the dialog calls the options that the messages name."""
SUMMARIES = {
    "clock": "crystal error",
    "dc": "leakage and offset",
    "iq": "gain and phase",
    "gain": "noise, compression",
    "flatness": "response",
    "delay": "send to receive",
}


class Form(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.radio, self.reference = Suggested(RADIOS), Suggested({None: "none", **RADIOS})
        self.carrier = Text("none")
        self.tx_gain, self.rx_gain = Text("10 dB under its top"), Text("found by itself")
        self._offered = {self.tx_gain: "", self.rx_gain: ""}
        self.steps = {step: QCheckBox(f"{step}: {SUMMARIES[step]}") for step in STEPS}
        self._tuning = wrapped_label(name="muted")
        self._setup = Setup(Settings())
        radios, steps = Section("Radios"), Section("Steps")
        for label, field, tip in (
            ("Radio", self.radio, "The radio to calibrate"),
            ("Reference", self.reference, "A second radio, to measure against"),
            ("Carrier", self.carrier, "For clock: the true frequency of a carrier that the radio hears"),
            ("TX gain limit", self.tx_gain, "The highest transmit gain that may be used"),
            ("RX gain", self.rx_gain, "The receive gain to calibrate at"),
        ):
            field.setToolTip(tip)
            radios.add_row(Line(label, 12), field)
        radios.add_wide(self._tuning)
        for step, box in self.steps.items():
            box.setChecked(True)
            box.setToolTip(STEPS[step])
            steps.add_wide(box)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(radios)
        column.addWidget(steps)
        self.setFixedWidth(WIDTH)
        self.radio.edited.connect(self._choose)
        self.reference.edited.connect(self.reference.show_value)

    @property
    def address(self) -> str:
        return self.radio.text.text().strip() or "sim"

    def follow(self, setup: Setup) -> None:
        """Take the window's tuning, and its radios whenever they change."""
        old, self._setup = self._setup, setup
        settings, second = setup.settings, setup.second_radio
        if _radios(setup) != _radios(old) or not self.radio.text.text():
            self.radio.show_value(second if second and setup.mode == "rx" else settings.tx_address)
            self.reference.show_value(second if setup.mode == "link" else None)
            self._offered = {field: field.text() for field in self._offered}
        self._offer_gains()
        self._tuning.setText(
            f"At the window's tuning: {format_frequency(settings.frequency_hz)}, "
            f"sampled at {format_frequency(settings.sample_rate_hz)}."
        )

    def plan(self) -> Plan:
        """Raises `InputError` for what cannot be read."""
        reference, carrier, tx_gain, rx_gain = (
            field.text().strip() or None
            for field in (self.reference.text, self.carrier, self.tx_gain, self.rx_gain)
        )
        settings = self._setup.settings.replace(
            radio=self.address, tx_radio=None, rx_radio=None, tx_gain=tx_gain, rx_gain=rx_gain, paced=None
        )
        steps = tuple(step for step, box in self.steps.items() if box.isChecked())
        return Plan(settings, steps, reference, parse_frequency(carrier) if carrier else None)

    def _choose(self, address: str | None) -> None:
        self.radio.show_value(address)
        self._offer_gains()

    def _offer_gains(self) -> None:
        """Those that the window gives this very radio, unless the user has typed others."""
        settings = self._setup.settings
        for field, address, gain_db in (
            (self.tx_gain, settings.tx_address, settings.tx_gain),
            (self.rx_gain, settings.rx_address, settings.rx_gain),
        ):
            if field.text() == self._offered[field]:
                self._offered[field] = (
                    f"{gain_db:g} dB" if gain_db is not None and address == self.address else ""
                )
                field.setText(self._offered[field])


def _radios(setup: Setup) -> tuple[object, ...]:
    return setup.mode, setup.settings.tx_address, setup.second_radio
