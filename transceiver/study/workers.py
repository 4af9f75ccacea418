"""Where batches of frames run: this machine's cores, or a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from importlib import metadata

from hw.errors import InputError
from hw.support.text import quote

CONNECT_S = 10


@dataclass(frozen=True)
class Workers:
    executor: Executor
    count: Callable[[], int]
    """How many tasks can run at once. A cluster may grow and shrink."""


def open_workers(count: int, scheduler: str | None = None) -> AbstractContextManager[Workers]:
    return _local(count) if scheduler is None else _cluster(scheduler)


@contextmanager
def _local(count: int) -> Iterator[Workers]:
    executor: Executor = ThreadPoolExecutor(1)
    if count > 1:
        count = min(count, 61) if os.name == "nt" else count
        executor = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _serve_parent)
    try:
        yield Workers(executor, lambda: count)
    except BrokenExecutor:
        raise InputError("a worker died, perhaps for want of memory; try fewer --workers") from None
    finally:
        executor.shutdown(cancel_futures=True)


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
