"""Every option, defined once, so that it means the same in each command that takes it.

Values stay as they were typed, and None when they were not given: `Settings` reads and checks them.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import click

from hw.errors import InputError
from hw.sim.paths import SPECTRA
from transceiver.frame.format import CODES, PILOTS, QAM_ORDERS
from transceiver.parts import DETECTORS, ESTIMATORS, WAVEFORMS
from transceiver.profiles import PROFILES

Function = TypeVar("Function", bound=Callable[..., Any])

HELP = {"help_option_names": ["-h", "--help"], "max_content_width": 110}
"""Every program's `context_settings`."""


def _value(metavar: str | Iterable[object], help: str) -> dict[str, Any]:
    return {"metavar": metavar if isinstance(metavar, str) else "|".join(map(str, metavar)), "help": help}


def _flag(help: str) -> dict[str, Any]:
    return {"is_flag": True, "default": None, "help": help}


OPTIONS = {
    "radio": _value("RADIO", "sim (the default), sim:KEY=VALUE,..., pluto, pluto:URI or soapy:ARGS."),
    "tx-radio": _value("RADIO", "The radio that sends, in place of --radio."),
    "rx-radio": _value("RADIO", "The radio that receives, in place of --radio."),
    "tx-gain": _value("DB", "Transmit gain. The default is the radio's safe starting gain."),
    "rx-gain": _value("DB", "Receive gain. By default the receiver finds one and holds it."),
    "burst/--stream": _flag("Pluto: work in bursts, or never. By default, when USB cannot carry the rate."),
    "calibration/--no-calibration": _flag("Apply what oddm-calibrate has stored (the default), or not."),
    "scan": _flag("Also list the radios found on USB and the local network."),
    "test": _flag("Measure what --radio really does, in about a minute, and save a report. It transmits."),
    "config": _value("FILE", "Settings in TOML. Options on the command line win."),
    "profile": _value(PROFILES, "Grid, spacing and carrier. The default is pluto."),
    "grid": _value("MxN", "Delay bins by Doppler bins, in place of the profile's."),
    "spacing": _value("HZ", "Subcarrier spacing 1/T, such as 15k, in place of the profile's."),
    "freq": _value("HZ", "Carrier, such as 2.4G or 915MHz, in place of the profile's."),
    "rolloff": _value("X", "The pulse's roll-off, from 0.05 to 0.6, in place of the profile's 0.25."),
    "max-delay": _value("TIME", "The longest echo that a frame allows, such as 10us, not the profile's."),
    "waveform": _value("NAME", f"{', '.join(WAVEFORMS)}. The default is oddm."),
    "pilot": _value(PILOTS, "The default is spread."),
    "qam": _value(QAM_ORDERS, "Constellation. The default is 4."),
    "code": _value(CODES, "Rate of the LDPC code. The default is none."),
    "send": _value("FILE", "Carry this file in place of test bits."),
    "rounds": _value("N", "Send the file at most N times."),
    "save": _value("PATH", "Save the file that arrives under this name, or in this folder."),
    "udp-in": _value("[HOST:]PORT", "Carry the datagrams that come to this port, on 127.0.0.1 by default."),
    "udp-out": _value("[HOST:]PORT", "Forward the datagrams that arrive to this port."),
    "detector": _value("NAME", f"{', '.join(DETECTORS)}, or yours: FILE.py:NAME. The default is ep."),
    "estimator": _value("NAME", f"{', '.join(ESTIMATORS)}, or yours: FILE.py:NAME. The default is tones."),
    "feedback/--no-feedback": _flag("Let the decoder stop and help the detector (the default), or not."),
    "workers": _value("N", "Detection threads. The default is one for each core."),
    "emulate": _flag("Give a real radio or a recording the simulator's --channel, --speed and --snr."),
    "channel": _value(
        "NAME|FILE",
        "Simulator: awgn (the default), epa, eva, etu, tdl-a to tdl-e, ntn-tdl-a to ntn-tdl-d, hst, hst-1, "
        "a file of paths, or an exported .h5.",
    ),
    "delay-spread": _value("TIME", "Simulator: RMS delay spread of a TDL table. The default is 100ns."),
    "doppler-spectrum": _value(SPECTRA, "Simulator: of each path. By default jakes for TDL tables only."),
    "speed": _value("KM/H", "Simulator: speed. The default is 0."),
    "snr": _value("DB", "Simulator: signal over the noise in the symbol rate's band. The default is 20."),
    "on-grid/--off-grid": _flag("Simulator: round delays and Dopplers to the grid, or not (the default)."),
    "seed": _value("N", "Makes an unpaced simulation, or an emulated channel, repeatable."),
    "paced/--unpaced": _flag("Simulator: run by the clock, or as fast as the receiver (the default)."),
    "frames": _value("N", "Stop after N frames."),
    "duration": _value("SECONDS", "Stop after this much signal."),
    "max-ber": _value("X", "Exit with status 1 if the BER is higher: after decoding, if there is a code."),
    "max-missed": _value("X", "Exit with status 1 if a greater share of the frames did not arrive."),
    "in": _value("FILE", "Read SigMF, NumPy, MATLAB, HDF5, WAV, text or raw samples in place of a radio."),
    "format": _value("cf32|cf64|ci16|ci8|cu8", "Sample format of a raw file that does not say."),
    "rate": _value("HZ", "Sample rate of a file that does not say."),
    "swap-iq": _flag("The file has Q before I."),
    "input-channel": _value("N", "Which of the file's channels to read, from 0."),
    "input-array": _value("NAME", "Which of the file's arrays, columns or members to read; or two, as I,Q."),
    "out": _value("FILE", "Write SigMF, .npy, .mat, .wav or raw samples in place of sending."),
    "record": _value("FILE", "Keep the received samples: as SigMF, or as .npy, .mat, .wav or raw."),
    "export": _value("FILE", "Write every frame: .csv for its figures, .h5 for those, paths and arrays."),
    "force": _flag("Replace a file that exists."),
    "json": _flag("Print the result as one JSON object."),
}
_BY_NAME = {declaration.split("/")[0]: declaration for declaration in OPTIONS}

SIGNAL = ("config", "profile", "grid", "spacing", "freq", "rolloff", "max-delay", "waveform", "pilot")
RADIO = ("radio", "burst", "calibration")
SENDING = ("tx-radio", "tx-gain", "qam", "code", "send", "rounds", "udp-in")
RECEIVING = ("rx-radio", "rx-gain", "detector", "estimator", "feedback", "workers", "save", "udp-out")
CHANNEL = ("channel", "delay-spread", "doppler-spectrum", "speed", "snr", "on-grid")
SIMULATION = ("emulate", "seed", "paced")
LENGTH = ("frames", "duration")
LINK = (
    *SIGNAL,
    *(*RADIO, *SENDING, *RECEIVING),
    *(*CHANNEL, *SIMULATION),
    *(*LENGTH, "max-ber", "max-missed", "record", "export", "force", "json"),
)


def options(*names: str) -> Callable[[Function], Function]:
    """Give a command these options. It gets them as keyword arguments, with `_` for `-`."""

    def decorate(function: Function) -> Function:
        for name in reversed(names):
            function = click.option(f"--{_BY_NAME[name]}", **OPTIONS[_BY_NAME[name]])(function)
        return function

    return decorate


def given_among(given: Mapping[str, object], *names: str) -> list[str]:
    """Those of the named options that were typed, as `--name`."""
    return [f"--{name}" for name in names if given.get(name.replace("-", "_")) is not None]


def refuse_together(given: Mapping[str, object], name: str, *others: str) -> None:
    if given_among(given, name) and (clash := given_among(given, *others)):
        raise InputError(
            f"--{name} takes the place of a radio, so {clash[0]} has no use; leave out one of them"
        )
