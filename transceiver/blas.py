"""Keeping the linear algebra to one thread while our own threads fill the cores."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

_lock, _limit, _users = threading.Lock(), ExitStack(), set[object]()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so it is lifted only when the last of overlapping users leaves."""
    user = object()
    with _lock:
        # Again for each user, which may have loaded another library.
        _limit.callback(threadpool_limits(1).restore_original_limits)
        _let_go()
        _users.add(user)
    try:
        yield
    finally:
        with _lock:
            _users.remove(user)
            if not _users:
                _limit.close()
                _let_go()


def _let_go() -> None:
    """threadpoolctl 3.8 heeds only the thread that set a limit, until that thread leaves a `with`."""
    with threadpool_limits(None):
        pass
