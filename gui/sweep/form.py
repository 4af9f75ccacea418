"""What to sweep. The fields are the options of `oddm sweep`, and all else comes from the window."""

from typing import Any

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QVBoxLayout, QWidget

from gui.controls.panel import WIDTH
from gui.fields import Choice, Flag, Suggested, Text
from gui.labels import Line, wrapped_label
from gui.section import Section
from gui.setup import Setup
from hw.errors import InputError
from transceiver.parts import DETECTORS, WAVEFORMS
from transceiver.settings import Settings
from transceiver.study.plan import CSIS, DEFAULT_ERRORS, DEFAULT_FRAMES, DEFAULT_SNRS, Plan, plan_sweep
from transceiver.study.radio_plan import plan_radio_sweep

SAME = "the window's"
LIST = "A list such as 4,8,12, whose items may be START:STOP:STEP"
KEPT = ("snr", "speed", "waveform", "frames", "errors")
"""The fields that the next window shows again. No gain is among them, and no code."""


def _names(known: list[str]) -> Suggested:
    return Suggested({None: SAME, **{name: name for name in (*known, ",".join(known))}})


class Form(QWidget):
    changed = pyqtSignal()

    def __init__(self, window_names: dict[str, str]) -> None:
        super().__init__()
        self._window_names = window_names
        self.way = Choice({False: "a simulation", True: "the window's radios"})
        self.fields: dict[str, Text | Suggested | Flag] = {}
        self._labels: dict[str, Line] = {}
        self._setup, self._words = Setup(Settings()), wrapped_label(name="muted")
        steps, length = Section("Sweep"), Section("Each point")
        steps.add_row(Line("Through", 12), self.way)
        for section, name, label, field, tip in (
            (steps, "snr", "SNR", Text(DEFAULT_SNRS), f"In dB. {LIST}"),
            (steps, "tx_gain", "TX gain", Text(SAME), f"In dB, to step in place of the SNR. {LIST}"),
            (steps, "speed", "Speed", Text(SAME), f"In km/h. {LIST}"),
            (steps, "waveform", "Waveform", _names(list(WAVEFORMS)), "A list"),
            (steps, "detector", "Detector", _names(list(DETECTORS)), "A list; your own is FILE.py:NAME"),
            (steps, "csi", "CSI", Suggested({None: CSIS[0], **_csis()}), "From the pilots, or known"),
            (steps, "pilot_snr", "Pilot SNR", Text("as the data"), "The pilot's whole energy over the noise"),
            (steps, "sync", "", Flag("Whole receiver"), "It must find each frame, on the window's crystal"),
            (steps, "deep_fades", "", Flag("Weight deep fades"), "Draw them more often, and weight them"),
            (steps, "simulate", "", Flag("Simulate it too"), "Show the same draws without the radios"),
            (length, "frames", "Frames", Text(str(DEFAULT_FRAMES)), "The most for a point"),
            (length, "errors", "Errors", Text(str(DEFAULT_ERRORS)), "End a point at this many; 0 never"),
            (length, "seed", "Seed", Text("a new one"), "One seed gives the same channels and bits"),
        ):
            self.fields[name], self._labels[name] = field, Line(label, 12)
            field.setToolTip(tip)
            field.edited.connect(field.show_value)
            field.edited.connect(self.changed)
            section.add_row(self._labels[name], field)
        steps.add_wide(self._words)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(steps)
        column.addWidget(length)
        self.setFixedWidth(WIDTH)
        self.way.edited.connect(self._show_way)
        self.way.edited.connect(self.changed)

    @property
    def names(self) -> dict[str, str]:
        """What the dialog calls the options that the messages name."""
        labels = {name: self._labels[name].text() or field.text() for name, field in self._boxes().items()}
        named = {name.replace("_", "-"): label for name, label in labels.items()}
        return self._window_names | named

    @property
    def typed(self) -> dict[str, str]:
        return {name: self._boxes()[name].text() for name in KEPT}

    def restore(self, typed: dict[str, str]) -> None:
        for name in KEPT:
            self._boxes()[name].setText(typed.get(name, ""))

    def follow(self, setup: Setup) -> None:
        """New radios become the way, and do not get the gains that were typed for others."""
        old, self._setup = self._setup, setup
        if setup.real_radios != old.real_radios:
            self.way.show_value(len(setup.real_radios) == 2)
            self._boxes()["tx_gain"].setText("")
        self._show_way()

    def plan(self) -> Plan:
        """Raises `InputError` for what cannot be read."""
        setup, values = self._setup, {name: self._value(name) for name in self._in_use()}
        seed = values.pop("seed") or setup.settings.seed
        settings = setup.settings.replace(frames=values.pop("frames"), seed=seed)
        if not self.way.currentData():
            return plan_sweep(
                settings,
                snr=values.pop("snr") or DEFAULT_SNRS,
                **values,
                ppm=setup.crystal_ppm if values["sync"] and setup.simulated else None,
                interference=str(setup.interference),
            )
        if setup.mode != "link":
            raise InputError("a sweep through radios sends and receives; set the window's Role to Link")
        air = {"emulate": True} if setup.fades else {"channel": "awgn", "speed": 0}
        return plan_radio_sweep(settings.replace(**air), **values)

    def _boxes(self) -> dict[str, Text | Flag]:
        return {name: f.text if isinstance(f, Suggested) else f for name, f in self.fields.items()}

    def _value(self, name: str) -> Any:
        box = self._boxes()[name]
        return box.isChecked() if isinstance(box, Flag) else box.text().strip() or None

    def _in_use(self) -> list[str]:
        unused = ["tx_gain", "simulate"]
        if self.way.currentData():
            unused = ["csi", "pilot_snr", "sync", "deep_fades", *["snr", "speed"] * (not self._setup.fades)]
        return [name for name in self.fields if name not in unused]

    def _show_way(self) -> None:
        used = self._in_use()
        for name, field in self.fields.items():
            field.setVisible(name in used)
            self._labels[name].setVisible(name in used)
        self._words.setText(
            "The signal and the channel are the window's."
            if "snr" in used
            else "For a channel, speeds and SNRs, tick Emulate in the window."
        )


def _csis() -> dict[str | None, str]:
    return {name: name for name in (*CSIS[1:], ",".join(CSIS))}
