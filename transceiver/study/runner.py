"""Running a sweep. Batches may finish in any order, and each point counts its own in theirs.

A point's stopping rule is tried after each batch, and work done beyond it is thrown away. So the result
depends neither on the workers nor on interruptions.
"""

import pickle
import time
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing

from hw.errors import InputError
from transceiver.settings import Settings
from transceiver.study.plan import Plan, check_loaded
from transceiver.study.results import Results
from transceiver.study.rounds import advance_through_radios
from transceiver.study.tally import Tally
from transceiver.study.trial import run_batch
from transceiver.study.workers import Workers, open_workers

BATCH = 10
POLL_S, RECOUNT_S = 0.2, 2.0


def run_sweep(
    plan: Plan | Results,
    workers: int | None = None,
    scheduler: str | None = None,
    *,
    settings: Settings | None = None,
) -> Results:
    """Run a plan, or finish unfinished results, on all local cores or on a Dask cluster.

    More than one local worker means new processes, so a script needs `if __name__ == "__main__":`.
    A sweep through radios needs the `settings` that it was planned with.
    """
    results = plan if isinstance(plan, Results) else Results.empty(plan)
    for _ in watch_sweep(results, workers, scheduler, settings=settings):
        pass
    return results


def watch_sweep(
    plan: Plan | Results,
    workers: int | None = None,
    scheduler: str | None = None,
    *,
    settings: Settings | None = None,
) -> Generator[Results, None, None]:
    """As `run_sweep`, but it yields the growing results several times a second, and once at the end.

    It is one object throughout, which changes only while the generator runs. Closing the generator cancels
    the sweep and mutes its radios, and the results can be saved or resumed.
    """
    results = plan if isinstance(plan, Results) else Results.empty(plan)
    with ExitStack() as stack:
        steps: Generator[object, None, None]
        if results.plan.radios:
            if scheduler is not None:
                raise InputError(
                    "the radios are on this computer, and so is their sweep; leave out --scheduler"
                )
            steps = advance_through_radios(results, settings, workers)
        else:
            count = Settings(workers=workers).worker_count
            pool = stack.enter_context(open_workers(count, scheduler, may_hang=bool(results.plan.own_code)))
            steps = advance(results, pool)
        for _ in stack.enter_context(closing(steps)):
            yield results
    yield results


def advance(results: Results, workers: Workers) -> Generator[int, None, None]:
    """Add to the results until they are finished. Yields the number of workers, several times a second."""
    plan, tallies, points = results.plan, results.tallies, results.plan.points
    assert not plan.radios
    handed_out = {i: tally.frames for i, tally in enumerate(tallies) if results.share_done(tally) < 1}
    if handed_out:
        check_loaded(plan)
        if not workers.in_process:
            pickle.dumps(plan)  # If the user's callable cannot travel, Dask would bury the reason.
    running: dict[Future[Tally], tuple[int, int]] = {}
    early: dict[tuple[int, int], Tally] = {}
    count, recount_at = 0, 0.0
    try:
        while handed_out:
            if time.monotonic() >= recount_at:
                count, recount_at = workers.count(), time.monotonic() + RECOUNT_S
            while len(running) <= 2 * count and (
                more := [i for i in handed_out if handed_out[i] < plan.frames]
            ):
                # Least ahead of its count first, as such work is the least likely to be thrown away.
                i = min(more, key=lambda i: (handed_out[i] - tallies[i].frames, handed_out[i]))
                indices = range(handed_out[i], min(handed_out[i] + BATCH, plan.frames))
                running[workers.executor.submit(run_batch, plan, points[i], indices)] = i, indices.start
                handed_out[i] = indices.stop
            for future in wait(running, POLL_S, FIRST_COMPLETED).done:
                i, first = running.pop(future)
                if i in handed_out:
                    early[i, first] = future.result()
                while i in handed_out and (batch := early.pop((i, tallies[i].frames), None)):
                    tallies[i] += batch
                    if results.share_done(tallies[i]) == 1:
                        del handed_out[i]
            yield count
    finally:
        for future in running:
            future.cancel()
