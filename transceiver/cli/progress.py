"""Running sweeps under a progress bar, saving as they go and when a signal stops them."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING, TypeVar

import click

from hw.errors import InputError
from hw.support.console import is_terminal
from transceiver.cli.errors import Failure
from transceiver.cli.options import Function, given_among
from transceiver.cli.signals import stop_signals
from transceiver.cli.streams import say

if TYPE_CHECKING:
    from transceiver.settings import Settings
    from transceiver.study.plan import Plan
    from transceiver.study.store import CacheStore, Store

SAVE_S, LOG_S = 2.0, 10.0

Step = TypeVar("Step")


def worker_options(function: Function) -> Function:
    for name, metavar, help in (
        ("--scheduler", "ADDRESS", "Run on the Dask cluster of this scheduler, such as tcp://HOST:8786."),
        ("--workers", "N", "Local processes. The default is one for each core."),
    ):
        function = click.option(name, metavar=metavar, help=help)(function)
    return function


def worker_count(settings: Settings, given: Mapping[str, object]) -> int:
    if len(given_among(given, "workers", "scheduler")) == 2:
        raise InputError("a cluster has its own workers; leave out --workers or --scheduler")
    return settings.worker_count


def say_if_without_feedback(store: Store | CacheStore, asked: Plan) -> None:
    if asked.feedback and not store.results.plan.feedback:
        say(
            f"{store.path} was begun before the decoder could help the detector, so it stays without "
            "feedback; delete it to measure with feedback"
        )


def run_sweeps(stores: Mapping[str, Store | CacheStore], workers: int, scheduler: str | None) -> None:
    """Finish the named sweeps in turn, unless a signal comes first."""
    from transceiver.study.runner import advance
    from transceiver.study.workers import open_workers

    unfinished = {name: store for name, store in stores.items() if not store.results.finished}
    if not unfinished:
        return
    if done := _share_done(stores):
        say(f"resuming at {done:.0%}")
    opened = open_workers(workers, scheduler, any(store.results.plan.own_code for store in stores.values()))
    with stop_signals() as signals, opened as pool, _progress_bar(done) as show:
        for name, store in unfinished.items():

            def shown(workers: int, name: str = name) -> None:
                show(name if workers else "waiting for a worker", _share_done(stores))

            if not signals:
                _follow(store, advance(store.results, pool), signals, shown)


def run_through_radios(store: Store | CacheStore, settings: Settings) -> None:
    """Finish a sweep, unless a signal comes first. However it ends, the radios are muted first."""
    from transceiver.study.rounds import advance_through_radios

    if store.results.finished:
        return
    if done := store.results.progress:
        say(f"resuming at {done:.0%}")
    results, said = store.results, set[str]()

    def tell() -> None:
        for notice in results.notices:
            if notice not in said:
                said.add(notice)
                say(notice)

    with stop_signals() as signals, _progress_bar(done) as show:

        def shown(_: None) -> None:
            tell()
            show("sweep", results.progress)

        try:
            _follow(store, advance_through_radios(results, settings), signals, shown)
        finally:
            tell()


def _follow(
    store: Store | CacheStore,
    steps: Generator[Step, None, None],
    signals: list[float],
    show: Callable[[Step], None],
) -> None:
    due = time.monotonic() + SAVE_S
    try:
        with closing(steps):
            for step in steps:
                if signals:
                    return
                if time.monotonic() >= due:
                    store.save()
                    due = time.monotonic() + SAVE_S
                show(step)
    finally:
        store.save()


def require_finished(stores: Mapping[str, Store | CacheStore]) -> None:
    if not all(store.results.finished for store in stores.values()):
        raise Failure(f"stopped at {_share_done(stores):.0%}; run the same command again to resume")


def _share_done(stores: Mapping[str, Store | CacheStore]) -> float:
    sizes = [len(store.results.tallies) * store.results.plan.frames for store in stores.values()]
    return sum(
        size * store.results.progress for size, store in zip(sizes, stores.values(), strict=True)
    ) / sum(sizes)


@contextmanager
def _progress_bar(start: float) -> Iterator[Callable[[str, float], None]]:
    """A bar in a terminal, and now and then a line in a log."""
    if not is_terminal(sys.stderr):
        due = time.monotonic() + LOG_S

        def log(name: str, share: float) -> None:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + LOG_S
                say(f"{name}: {share:.0%}")

        yield log
        return

    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task("starting", total=1000, completed=round(1000 * start))
    bar.start()
    try:
        yield lambda name, share: bar.update(task, description=name, completed=1000 * share)
    finally:
        with suppress(OSError):
            bar.stop()
