"""The panel of settings. Each row is one line here: how it shows a setup, and how it changes one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from PyQt5.QtCore import Qt, QTimer, pyqtSignal
from PyQt5.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

from gui.dialogs import ask_for_folder, ask_to_open
from gui.fields import Browsed, Choice, Flag, Gain, Level, Slider, Suggested, Text
from gui.labels import Line
from gui.own_code import Algorithm
from gui.section import Section
from gui.setup import Setup
from hw.errors import InputError
from hw.sim.interference import parse_interference
from hw.sim.paths import CHANNELS
from hw.support.quantity import format_delay, format_frequency, parse_frequency
from transceiver.frame.format import CODES, PILOTS, QAM_ORDERS
from transceiver.link.summary import Snapshot
from transceiver.parts import DETECTORS, ESTIMATORS, WAVEFORMS
from transceiver.profiles import PROFILES

PATH_FILES = "Paths and exports (*.csv *.tsv *.txt *.m *.h5 *.hdf5)"
WIDTH = 272
MODES = {"link": "Link", "tx": "Transmit only", "rx": "Receive only", "replay": "Replay a recording"}
BURSTS = {None: "when USB is too slow", True: "always", False: "never"}
FORMATS: dict[str | None, str] = {
    name: name or "from the file" for name in (None, "cf32", "ci16", "ci8", "cu8")
}
RADIOS: dict[str | None, str] = {
    name: name
    for name in (
        "sim",
        "sim:ideal",
        "pluto",
        *(f"soapy:driver={d}" for d in ("hackrf", "lime", "rtlsdr", "uhd")),
    )
}
RECORDINGS = "Recordings (*.sigmf* *.cf32 *.fc32 *.cfile *.ci16 *.ci8 *.cs8 *.cu8 *.dat *.raw *.wav)"

Test = Callable[[Setup], bool]


def _modes(*modes: str) -> Test:
    return lambda setup: setup.mode in modes


def _bursts_matter(setup: Setup) -> bool:
    return setup.settings.burst is not None or any(radio.kind == "pluto" for radio in setup.radios.values())


_ALWAYS, _REPLAYING, _LIVE = _modes(*MODES), _modes("replay"), _modes("link", "tx", "rx")
_SENDING, _RECEIVING = _modes("link", "tx"), _modes("link", "rx", "replay")


@dataclass(frozen=True)
class Row:
    label: Line
    field: Any
    read: Callable[[Setup], object]
    enabled: Test
    shown: Test


class Controls(QScrollArea):
    edited = pyqtSignal(object)
    refused = pyqtSignal(object)
    calibration_wanted = pyqtSignal()

    def __init__(self, setup: Setup) -> None:
        super().__init__()
        self.rows: dict[str, Row] = {}
        self.sections: dict[str, Section] = {}
        self.algorithms = {
            kind: Algorithm(kind, ours) for kind, ours in (("estimator", ESTIMATORS), ("detector", DETECTORS))
        }
        self._setup = setup
        panel = QWidget()
        column = QVBoxLayout(panel)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(6)
        for title, fill in (
            ("Radios", self._radios),
            ("Signal", self._signal),
            ("Simulator", self._simulator),
            ("Simulated interference", self._interference),
            ("Files and datagrams", self._data),
            ("Run length", self._length),
        ):
            self._section = self.sections[title] = Section(title)
            column.addWidget(self._section)
            fill()
        column.addStretch()
        self.setWidget(panel)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFixedWidth(WIDTH)
        self.show_setup(setup)

    def show_setup(self, setup: Setup) -> None:
        self._setup = setup
        for row in self.rows.values():
            row.field.show_value(row.read(setup))
            row.field.setEnabled(row.enabled(setup))
            row.field.setVisible(row.shown(setup))
            row.label.setVisible(row.shown(setup))

    def show_gains(self, snapshot: Snapshot | None) -> None:
        """The gains that the radios chose, where the choice is theirs."""
        tunings = (snapshot.tx_tuning, snapshot.rx_tuning) if snapshot else (None, None)
        for name, tuning in zip(("tx_gain", "rx_gain"), tunings, strict=True):
            self.rows[name].field.show_taken(tuning.gain_db if tuning else None)

    @property
    def names(self) -> dict[str, str]:
        """The label of each option's control."""
        names = {name.replace("_", "-"): row.label.text() for name, row in self.rows.items()}
        return names | {"tx-radio": "Radio"}

    def reveal(self, name: str) -> None:
        """Unfold a row's section, and scroll to it."""
        field = self.rows[name].field
        section = next(section for section in self.sections.values() if section.isAncestorOf(field))
        section.header.setChecked(True)
        QTimer.singleShot(0, partial(self.ensureWidgetVisible, section, 0, 0))

    def _add(
        self,
        name: str,
        label: str,
        field: Any,
        read: Callable[[Setup], object] | None = None,
        write: Callable[[Setup, Any], Setup] | None = None,
        *,
        enabled: Test = _ALWAYS,
        shown: Test = _ALWAYS,
    ) -> None:
        """Unless `read` and `write` say otherwise, the row stands for the setting called `name`."""
        read = read or (lambda setup: getattr(setup.settings, name))
        write = write or (lambda setup, value: setup.with_settings(**{name: value}))
        row = self.rows[name] = Row(Line(label, 12), field, read, enabled, shown)
        field.edited.connect(partial(self._edit, write))
        self._section.add_row(row.label, field)

    def _edit(self, write: Callable[[Setup, Any], Setup], value: object) -> None:
        try:
            self.edited.emit(write(self._setup, value))
        except InputError as error:
            self.refused.emit(error)
        self.show_setup(self._setup)

    def _browsed(self, field: Text | Choice, title: str, kinds: str) -> Browsed:
        browsed = Browsed(field, title)
        browsed.button.clicked.connect(lambda: ask_to_open(self, title, kinds, browsed.edited.emit))
        return browsed

    def _radios(self) -> None:
        self._add("mode", "Role", Choice(MODES), lambda s: s.mode, lambda s, mode: replace(s, mode=mode))
        self._add(
            "radio",
            "Radio",
            Suggested(RADIOS),
            lambda s: s.settings.tx_address,
            lambda s, address: s.with_radios(address, s.second_radio),
            enabled=lambda s: s.mode != "rx" or s.second_radio is None,
            shown=_LIVE,
        )
        self._add(
            "rx_radio",
            "Receiver",
            Suggested({None: "the same radio", **RADIOS}),
            lambda s: s.second_radio,
            lambda s, address: s.with_radios(s.settings.tx_address, address),
            enabled=_modes("link", "rx"),
            shown=_LIVE,
        )
        self._replay()
        self._add("freq", "Frequency", Text(), lambda s: format_frequency(s.settings.frequency_hz))
        self._add("tx_gain", "TX gain", Gain("Safe", -40), enabled=_SENDING, shown=_LIVE)
        self._add("rx_gain", "RX gain", Gain("Auto", 20), enabled=_modes("link", "rx"), shown=_LIVE)
        stored = Browsed(Flag("Apply"), "Measure a radio's faults, or see what is stored", "Calibrate…")
        stored.field.setToolTip("Apply the stored calibration of each radio")
        stored.button.clicked.connect(self.calibration_wanted)
        self._add("calibration", "Calibration", stored, shown=_LIVE)
        self._add("burst", "Bursts", Choice(BURSTS), shown=_bursts_matter)

    def _replay(self) -> None:
        def changed(setup: Setup, **changes: Any) -> Setup:
            return replace(setup, replay=replace(setup.replay, **changes))

        add = partial(self._add, shown=_REPLAYING)
        recording = self._browsed(Text("choose a file"), "Replay a recording", RECORDINGS)
        add("path", "Recording", recording, lambda s: s.replay.path, lambda s, v: changed(s, path=v or ""))
        add("format", "Format", Choice(FORMATS), lambda s: s.replay.format, lambda s, v: changed(s, format=v))
        add(
            "rate",
            "Sample rate",
            Text("from the file"),
            lambda s: s.replay.rate_hz and format_frequency(s.replay.rate_hz),
            lambda s, text: changed(s, rate_hz=text and parse_frequency(text)),
        )

    def _signal(self) -> None:
        self._add("profile", "Profile", Choice(list(PROFILES)), write=Setup.with_profile)
        self._add(
            "grid",
            "Grid M × N",
            Text(),
            lambda s: f"{s.settings.frame_format.m} × {s.settings.frame_format.n}",
        )
        self._add("spacing", "Spacing", Text(), lambda s: format_frequency(s.settings.spacing_hz))
        self._add("rolloff", "Roll-off", Text(), lambda s: f"{s.settings.frame_format.rolloff:g}")
        self._add("max_delay", "Longest echo", Text("the profile's"), lambda s: _delay(s.settings.max_delay))
        self._add("waveform", "Waveform", Choice(list(WAVEFORMS)))
        constellations = Choice({order: f"{order}-QAM" for order in QAM_ORDERS})
        self._add("qam", "Constellation", constellations, enabled=_SENDING)
        codes = Choice({code: code if code == "none" else f"LDPC {code}" for code in CODES})
        self._add("code", "Code", codes, enabled=_SENDING)
        self._add("pilot", "Pilot", Choice(PILOTS))
        for kind, field in self.algorithms.items():
            self._add(kind, kind.capitalize(), field, enabled=_RECEIVING)

    def _simulator(self) -> None:
        add = partial(self._add, enabled=lambda s: s.simulated)
        channels = Choice({name: name.upper() for name in CHANNELS})
        add("channel", "Channel", self._browsed(channels, "Use a file of paths", PATH_FILES))
        add("delay_spread", "Delay spread", Text("100 ns for TDL"), lambda s: _delay(s.settings.delay_spread))
        spectra = Choice({None: "the channel's own", "single": "one Doppler a path", "jakes": "Jakes"})
        add("doppler_spectrum", "Spectrum", spectra)
        add("speed", "Speed", Slider(0, 1000, 50, "{:g} km/h"))
        add("snr", "SNR", Slider(-10, 50, 5, "{:g} dB"))
        crystal = Slider(-50, 50, 5, "{:+z.3g} ppm")
        add("crystal", "Crystal error", crystal, lambda s: s.crystal_ppm, Setup.with_crystal_ppm)
        add("on_grid", "", Flag("Paths on the grid"))

    def _interference(self) -> None:
        add = partial(self._add, enabled=lambda s: s.simulated and s.mode != "tx")

        def key(name: str, label: str, field: Any, empty: object = None) -> None:
            def write(setup: Setup, value: Any) -> Setup:
                changes: dict[str, Any] = {name: empty if value is None else value}
                return setup.with_interference(replace(setup.interference, **changes))

            add(name, label, field, lambda s: getattr(s.interference, name), write)

        key("burst_db", "Noise bursts", Level(-10, 40))
        key("click_db", "Clicks", Level(-10, 50))
        key("narrow_db", "Narrow", Level(-20, 40))
        key("neighbour_db", "Neighbour", Level(-10, 50))
        key(
            "interferer",
            "Recording",
            self._browsed(Text("none"), "Interfere with a recording", RECORDINGS),
            "",
        )
        add(
            "interference",
            "As keys",
            Text("such as burst_db=20,burst_s=1ms"),
            lambda s: str(s.interference),
            lambda s, text: s.with_interference(parse_interference(text or "")),
        )

    def _data(self) -> None:
        self._add("send", "Send file", self._browsed(Text("test bits"), "Send a file", ""), enabled=_SENDING)
        self._add(
            "rounds", "Rounds", Text("as needed"), lambda s: _limit("{}", s.settings.rounds), enabled=_SENDING
        )
        folder = Browsed(Text("nowhere"), title := "Save a received file in a folder")
        folder.button.clicked.connect(lambda: ask_for_folder(self, title, folder.edited.emit))
        self._add("save", "Save to", folder, enabled=_RECEIVING)
        self._add("udp_in", "UDP in", Text("no port"), enabled=_SENDING)
        self._add("udp_out", "UDP out", Text("no port"), enabled=_RECEIVING)

    def _length(self) -> None:
        self._add("frames", "Frames", Text("no limit"), lambda s: _limit("{}", s.settings.frames))
        self._add("duration", "Duration", Text("no limit"), lambda s: _limit("{:g} s", s.settings.duration))


def _delay(seconds: float | None) -> str | None:
    return format_delay(seconds) if seconds else None


def _limit(template: str, value: float | None) -> str | None:
    return None if value is None else template.format(value)
