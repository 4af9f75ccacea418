"""The options that take `oddm sweep` through radios."""

from collections.abc import Mapping
from typing import Any

import click

from hw.errors import InputError
from transceiver.cli.options import Function, given_among, options
from transceiver.cli.settings import settings_named
from transceiver.settings import Settings
from transceiver.study.plan import Plan
from transceiver.study.radio_plan import plan_radio_sweep

ADDRESSES = ("radio", "tx-radio", "rx-radio")
SHARED = ("tx-radio", "rx-radio", "rx-gain", "burst", "calibration", "emulate")
SIMULATED_ONLY = ("csi", "pilot-snr", "sync", "ppm", "interference", "deep-fades", "scheduler")


def radio_options(function: Function) -> Function:
    for decorate in (
        click.option(
            "--simulate", is_flag=True, default=None, help="With a radio: also simulate the same draws."
        ),
        click.option(
            "--tx-gain",
            metavar="DB,...|START:STOP:STEP",
            help="With a radio: transmit gains. The default is its safe starting gain.",
        ),
        options(*SHARED),
        click.option("--radio", metavar="RADIO", help="Measure through this radio. It transmits."),
    ):
        function = decorate(function)
    return function


def names_radio(given: Mapping[str, Any]) -> bool:
    """One that only a config file names does not count, so that no sweep begins to transmit unasked."""
    if given_among(given, *ADDRESSES):
        return True
    if unused := given_among(given, *SHARED, "tx-gain", "simulate"):
        raise InputError(f"{unused[0]} is for a sweep through radios; name one with --radio")
    return False


def radio_plan(settings: Settings, given: Mapping[str, Any]) -> Plan:
    if unused := [name for name in SIMULATED_ONLY if given[name.replace("-", "_")] not in (None, False)]:
        raise InputError(f"--{unused[0]} is for simulated sweeps; leave it out, or leave out the radio")
    named = given_among(given, *ADDRESSES)
    if named in (["--tx-radio"], ["--rx-radio"]):
        raise InputError("a sweep needs both ends; name --tx-radio and --rx-radio, or one --radio for both")
    chosen = {
        key: given[key] for key in ("snr", "tx_gain", "speed", "waveform", "detector", "errors", "estimator")
    }
    if chosen["snr"] is None and settings.emulate and "snr" in settings_named(given):
        chosen["snr"] = settings.snr
    return plan_radio_sweep(settings, **chosen, simulate=bool(given["simulate"]))
