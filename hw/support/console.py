"""The user's terminal, where Windows differs from the rest."""

import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

_CLOSE, _LOG_OFF, _SHUT_DOWN = 2, 5, 6
CLOSING_S = 4.5
"""Windows ends a process five seconds after its console is closed."""


def _windows() -> Any:
    """The system's console functions, or None elsewhere."""
    return getattr(ctypes, "windll").kernel32 if sys.platform == "win32" else None  # noqa: B009


def _handle(stream: IO[Any]) -> int:
    import msvcrt

    return int(getattr(msvcrt, "get_osfhandle")(stream.fileno()))  # noqa: B009


def is_terminal(stream: IO[Any] | None) -> bool:
    """On Windows `isatty` is true of any character device, NUL included."""
    if stream is None or not stream.isatty():
        return False
    if (kernel32 := _windows()) is None:
        return True
    return bool(kernel32.GetConsoleMode(ctypes.c_void_p(_handle(stream)), ctypes.byref(ctypes.c_ulong())))


@contextmanager
def on_console_closing(callback: Callable[[], None]) -> Iterator[None]:
    """On Windows, call back when the console is closed, and keep the process alive to the block's end.

    Windows ends the process as soon as its handler returns, which a signal's handler does at once.
    """
    if (kernel32 := _windows()) is None:
        yield
        return
    left = threading.Event()

    def handle(event: int) -> bool:
        if event not in (_CLOSE, _LOG_OFF, _SHUT_DOWN):
            return False
        callback()
        left.wait(CLOSING_S)
        return True

    handler = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)(ctypes.c_int, ctypes.c_ulong)(handle)
    kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        left.set()
        kernel32.SetConsoleCtrlHandler(handler, False)
