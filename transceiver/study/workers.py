"""Where batches of frames run: this machine's cores, or a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from queue import Empty, SimpleQueue
from typing import Any

from hw.errors import InputError
from hw.support.text import quote

CONNECT_S = 10
ABANDON_S = 2.0


@dataclass(frozen=True)
class Workers:
    executor: Executor
    count: Callable[[], int]
    """How many tasks can run at once. A cluster may grow and shrink."""
    in_process: bool = False


def open_workers(
    count: int, scheduler: str | None = None, may_hang: bool = False
) -> AbstractContextManager[Workers]:
    """With `may_hang`, the tasks run the user's code, and the end waits only briefly for them."""
    return _local(count, ABANDON_S if may_hang else None) if scheduler is None else _cluster(scheduler)


@contextmanager
def _local(count: int, patience_s: float | None) -> Iterator[Workers]:
    executor: Executor = _OneThread()
    if count > 1:
        count = min(count, 61) if os.name == "nt" else count
        executor = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _serve_parent)
    try:
        yield Workers(executor, lambda: count, in_process=count == 1)
    except BrokenExecutor:
        cause = "for want of memory" + (" or by a crash in your own code" if patience_s else "")
        raise InputError(f"a worker died, perhaps {cause}; try fewer --workers") from None
    finally:
        # Before Python 3.14, a pool has no public way to end its processes.
        processes = list(getattr(executor, "_processes", {}).values())
        ending = threading.Thread(target=partial(executor.shutdown, cancel_futures=True), daemon=True)
        ending.start()
        ending.join(patience_s)
        if ending.is_alive() and processes:
            for process in processes:
                process.kill()
            ending.join()


class _OneThread(Executor):
    """Unlike a `ThreadPoolExecutor`, it lets the program exit while a task is still running."""

    def __init__(self) -> None:
        self._tasks: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="oddm-sweep", daemon=True)

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._tasks.put((future, partial(function, *arguments, **keywords)))
        if self._thread.ident is None:
            self._thread.start()
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with suppress(Empty):
            while cancel_futures and (task := self._tasks.get_nowait()):
                task[0].cancel()
        self._tasks.put(None)
        if wait and self._thread.is_alive():
            self._thread.join()

    def _serve(self) -> None:
        for future, task in iter(self._tasks.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(task())
                except BaseException as error:
                    future.set_exception(error)


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            '--scheduler needs Dask; from the checkout, install it with: pip install ".[cluster]"'
        ) from None
    if not address.strip():  # Dask would start a cluster of its own.
        raise InputError("the scheduler's address is empty; write it as tcp://HOST:8786")
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {quote(address)}; start `dask scheduler`, and give tcp://HOST:PORT"
        ) from None
    with client:
        _check_versions(client.run(metadata.version, "oddm", on_error="return"))
        try:
            yield Workers(client.get_executor(pure=False), lambda: sum(client.nthreads().values()))
        except KilledWorker:
            raise InputError("a batch killed several workers; give them more memory") from None
        except (CancelledError, ConnectionError, TimeoutError):
            raise InputError(f"the scheduler at {quote(address)} has gone; start it again") from None


def _check_versions(by_worker: dict[str, object]) -> None:
    ours = metadata.version("oddm")
    for worker, theirs in by_worker.items():
        if theirs != ours:
            raise InputError(f"the worker {worker} does not have oddm {ours}; install that on every machine")
