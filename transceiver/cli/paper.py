"""`oddm paper`."""

import json
from pathlib import Path
from typing import Any

import click

from hw.errors import InputError
from hw.support.files import check_writable, file_errors, write_text
from hw.support.text import match_key
from transceiver.cli.options import options
from transceiver.cli.progress import (
    require_finished,
    run_sweeps,
    say_if_without_feedback,
    worker_count,
    worker_options,
)
from transceiver.cli.streams import print_json, print_result
from transceiver.settings import Settings
from transceiver.study.paper import PARTS

FORMAT, VERSION = "oddm-paper", 1


@click.command()
@click.option("--out", metavar="DIR", default="oddm-paper", help="The default is oddm-paper.")
@click.option("--full/--quick", help="Ten times the frames, to reach a BER of 1e-6. The default is quick.")
@click.option("--only", metavar="PART,...", help=f"Of {', '.join(PARTS)}.")
@click.option("--seed", metavar="N", default="1", help="The default is 1.")
@worker_options
@options("force", "json")
def paper(**given: Any) -> None:
    """Reproduce the results of Lin and Yuan, as figures and tables.

    The same command takes up a run that was interrupted.
    """
    settings, force = Settings(seed=given["seed"], workers=given["workers"]), bool(given["force"])
    workers = worker_count(settings, given)
    chosen = (
        PARTS if given["only"] is None else [match_key(n, PARTS, "part") for n in given["only"].split(",")]
    )
    parts, folder = [part for part in PARTS if part in chosen], Path(given["out"])
    if not given["out"].strip():
        raise InputError("--out needs the name of a folder")
    with file_errors("make the folder", folder):
        (folder / "sweeps").mkdir(parents=True, exist_ok=True)
    for name in ("results.md", "results.json", *(f"{part}.png" for part in parts)):
        check_writable(folder / name, overwrite=force)

    from transceiver.study.paper.experiments import experiments
    from transceiver.study.paper.report import make_part
    from transceiver.study.plots import save_figure
    from transceiver.study.store import Store

    needed = tuple(prefix for part in parts for prefix in PARTS[part])
    plans = experiments(settings.seed or 0, given["full"])
    stores = {
        name: Store(folder / "sweeps" / f"{name}.json", plan, force)
        for name, plan in plans.items()
        if name.startswith(needed)
    }
    if force and all(store.results.finished for store in stores.values()):
        for store in stores.values():
            store.restart()
    for name, store in stores.items():
        say_if_without_feedback(store, plans[name])
    run_sweeps(stores, workers, given["scheduler"])
    require_finished(stores)

    made = {part: make_part(part, {name: store.results for name, store in stores.items()}) for part in parts}
    summary = {"format": FORMAT, "version": VERSION, "seed": settings.seed, "full": given["full"]}
    summary |= {name: part.numbers for name, part in made.items()}
    for name, part in made.items():
        save_figure(part.figure, folder / f"{name}.png", force)
    text = "\n\n".join(f"## {part.title}\n\n![]({name}.png)\n\n{part.text}" for name, part in made.items())
    write_text(folder / "results.md", text + "\n", overwrite=force)
    write_text(
        folder / "results.json", json.dumps(summary, indent=1, allow_nan=False) + "\n", overwrite=force
    )
    if given["json"]:
        print_json(summary)
    else:
        print_result(f"{text}\n\nThe figures and tables are in {folder}.")
