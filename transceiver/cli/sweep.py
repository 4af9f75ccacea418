"""`oddm sweep`."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hw.errors import InputError
from hw.sim.wording import channel_notes
from hw.support.files import check_writable, write_text
from transceiver.cli.options import Function, options
from transceiver.cli.progress import (
    require_finished,
    run_sweeps,
    run_through_radios,
    say_if_without_feedback,
    worker_count,
    worker_options,
)
from transceiver.cli.radio_sweep import names_radio, radio_options, radio_plan
from transceiver.cli.settings import read_settings, settings_named
from transceiver.cli.streams import print_json, print_result, say
from transceiver.parts import DETECTORS, WAVEFORMS
from transceiver.settings import Settings
from transceiver.study.plan import DEFAULT_ERRORS, DEFAULT_FRAMES, DEFAULT_PPM, DEFAULT_SNRS, Plan, plan_sweep

if TYPE_CHECKING:
    from transceiver.study.results import Results

LISTS = ("snr", "speed", "waveform", "detector", "csi")
PLOTS = (".png", ".svg", ".pdf")


def _option(name: str, metavar: str | None, help: str) -> Callable[[Function], Function]:
    # An explicit is_flag=False would make click take a negative value for the next option.
    return click.option(f"--{name}", metavar=metavar, is_flag=None if metavar else True, help=help)


@click.command()
@_option(
    "snr",
    "DB,...|START:STOP:STEP",
    f"Signal over the noise in the symbol rate's band. The default is {DEFAULT_SNRS}.",
)
@_option("speed", "KM/H,...", "The default is 0.")
@_option("waveform", "NAME,...", f"Of {', '.join(WAVEFORMS)}. The default is oddm.")
@_option("detector", "NAME,...", f"Of {', '.join(DETECTORS)}, and yours: FILE.py:NAME. The default is ep.")
@_option("csi", "pilot,known", "Estimate the channel from the pilots (the default), or be told it.")
@options("config", "profile", "grid", "spacing", "freq", "qam", "code", "pilot", "channel", "on-grid")
@options("delay-spread", "doppler-spectrum", "rolloff", "max-delay", "estimator", "feedback")
@_option(
    "pilot-snr", "DB", "The pilot's whole energy over the noise, free of charge; --snr is then the data's."
)
@_option("sync", None, "Use the whole receiver, which must find each frame. Otherwise timing is ideal.")
@_option("ppm", "PPM", f"With --sync: how far the crystals are apart. The default is {DEFAULT_PPM:g}.")
@_option("interference", "KEY=VALUE,...", "Interferers, by the keys of a sim: address, such as burst_db=20.")
@_option("frames", "N", f"The most frames for a point. The default is {DEFAULT_FRAMES}.")
@_option(
    "errors",
    "N",
    f"End a point once it has N errors in 50 frames or more; 0 never. The default is {DEFAULT_ERRORS}.",
)
@_option("deep-fades", None, "Draw deep fades more often and weight them, to reach low error rates sooner.")
@_option("seed", "N", "One seed gives one result. The default is a new seed, which is shown.")
@radio_options
@worker_options
@_option(
    "out", "NAME", "Write NAME.json, NAME.csv and NAME.png. NAME.svg or NAME.pdf changes the plot's type."
)
@options("force", "json")
def sweep(**given: Any) -> None:
    """Measure BER against SNR, by simulation or through radios.

    The same command takes up a sweep that was interrupted. For example:

    oddm sweep --channel eva --speed 500 --waveform oddm,otfs,ofdm --out eva
    """
    planned = [key for key in (*LISTS, "estimator", "tx_gain") if given[key] is not None]
    settings = read_settings({key: value for key, value in given.items() if key not in planned})
    plan, workers, force = _plan(settings, given), worker_count(settings, given), bool(given["force"])
    files = _files(given["out"]) if given["out"] is not None else []
    for note in channel_notes(settings.scene):
        say(note)
    for warning in _warnings(settings, plan):
        say(f"warning: {warning}")

    from transceiver.study.store import CacheStore, Store

    any_seed = settings.seed is None
    store = Store(files[0], plan, force, any_seed) if files else CacheStore(plan, any_seed)
    if force and isinstance(store, Store) and store.results.finished:
        store.restart()
    if store.results.finished:
        say(f"{store.path} already holds this sweep; add --force to run it again")
        files = [path for path in files if not os.path.lexists(path)]
    say_if_without_feedback(store, plan)
    for path in files:
        check_writable(path, overwrite=force or path == store.path)
    if plan.radios:
        run_through_radios(store, settings)
    else:
        run_sweeps({"sweep": store}, workers, given["scheduler"])
    _print(store.results, bool(given["json"]))
    require_finished({"sweep": store})
    for path in files:
        _write(store.results, path, force)


def _plan(settings: Settings, given: Mapping[str, Any]) -> Plan:
    if names_radio(given):
        return radio_plan(settings, given)
    singles = ("errors", "estimator", "pilot_snr", "deep_fades", "sync", "ppm", "interference")
    chosen = {key: given[key] for key in (*LISTS, *singles)}
    if "snr" not in settings_named(given):
        del chosen["snr"]
    return plan_sweep(settings, **chosen)


def _warnings(settings: Settings, plan: Plan) -> tuple[str, ...]:
    found = settings.replace(radio="sim", tx_radio=None, rx_radio=None, speed=max(plan.speeds_kmh)).warnings
    if any(plan.speeds_kmh) and all(path.doppler_hz is not None for path in plan.paths):
        found += ("no path of this channel fades, so --speed has no effect; try --channel eva.",)
    return found


def _files(out: str) -> list[Path]:
    """The results, the table and the plot."""
    if not out.strip() or out == "-":
        raise InputError("--out needs a name for the files; for standard output, use --json")
    path = Path(out, "sweep") if out.endswith(("/", os.sep)) or Path(out).is_dir() else Path(out)
    suffix = path.suffix.lower()
    stem = path.stem if suffix in (".json", ".csv", *PLOTS) else path.name
    return [
        path.with_name(stem + ending) for ending in (".json", ".csv", suffix if suffix in PLOTS else PLOTS[0])
    ]


def _print(results: Results, as_json: bool) -> None:
    from transceiver.study.radio_notices import radio_warnings
    from transceiver.study.tables import heading, sweep_table

    for warning in radio_warnings(results):
        say(f"warning: {warning}")
    if as_json:
        print_json(results.as_dict())
    else:
        print_result("\n".join([*heading(results), sweep_table(results)]))


def _write(results: Results, path: Path, force: bool) -> None:
    if path.suffix == ".csv":
        write_text(path, results.as_csv(), overwrite=force)
    elif path.suffix in PLOTS:
        from transceiver.study.plots import save_figure, sweep_figure

        save_figure(sweep_figure(results), path, force)
