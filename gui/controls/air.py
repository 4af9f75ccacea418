"""The rows for what lies between the radios: the channel, simulated or emulated, and interferers."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from gui.controls.row import RECORDINGS, Row, with_file_button
from gui.fields import Choice, Flag, Level, Slider, Text
from gui.setup import Setup
from hw.sim.interference import parse_interference
from hw.sim.pathfile import NOMINAL_SPREAD_S
from hw.sim.paths import CHANNELS
from hw.support.quantity import format_delay

PATH_FILES = "Paths and exports (*.csv *.tsv *.txt *.m *.h5 *.hdf5)"
SPECTRA = {None: "the channel's own", "single": "one Doppler a path", "jakes": "Jakes"}


def channel_rows() -> Iterator[Row]:
    yield Row(
        "emulate",
        "Emulate",
        Flag("on the real signal"),
        shown=lambda s: not s.simulated,
        tip="The sender fades its samples with this channel, and the receiver adds noise down to this SNR",
    )
    row = partial(Row, enabled=lambda s: s.fades)
    channels = Choice({name: name.upper() for name in CHANNELS})
    yield row("channel", "Channel", with_file_button(channels, "Use a file of paths", PATH_FILES))
    yield row(
        "delay_spread",
        "Delay spread",
        Text(f"{format_delay(NOMINAL_SPREAD_S)} for TDL"),
        lambda s: s.settings.delay_spread and format_delay(s.settings.delay_spread),
        tip="RMS, such as 300ns. It scales a table of normalized delays",
    )
    own = "Each path's Doppler spectrum. The TDL tables' own is Jakes's; the others have one Doppler a path"
    yield row("doppler_spectrum", "Spectrum", Choice(SPECTRA), tip=own)
    yield row("speed", "Speed", Slider(0, 1000, 50, "{:g} km/h"))
    yield Row("snr", "SNR", Slider(-10, 50, 5, "{:g} dB"), enabled=lambda s: s.adds_noise)
    yield Row(
        "crystal",
        "Crystal error",
        Slider(-50, 50, 5, "{:+z.3g} ppm"),
        lambda s: s.crystal_ppm,
        Setup.with_crystal_ppm,
        shown=lambda s: s.simulated,
    )
    yield row("on_grid", "", Flag("Paths on the grid"))


def interference_rows() -> Iterator[Row]:
    row = partial(Row, enabled=lambda s: s.simulated and s.mode != "tx")

    def key(name: str, label: str, field: Any, empty: object = None) -> Row:
        def write(setup: Setup, value: Any) -> Setup:
            changes: dict[str, Any] = {name: empty if value is None else value}
            return setup.with_interference(replace(setup.interference, **changes))

        return row(name, label, field, lambda s: getattr(s.interference, name), write)

    yield key("burst_db", "Noise bursts", Level(-10, 40))
    yield key("click_db", "Clicks", Level(-10, 50))
    yield key("narrow_db", "Narrow", Level(-20, 40))
    yield key("neighbour_db", "Neighbour", Level(-10, 50))
    recording = with_file_button(Text("none"), "Interfere with a recording", RECORDINGS)
    yield key("interferer", "Recording", recording, "")
    yield row(
        "interference",
        "As keys",
        Text("such as burst_db=20,burst_s=1ms"),
        lambda s: str(s.interference),
        lambda s, text: s.with_interference(parse_interference(text or "")),
    )
