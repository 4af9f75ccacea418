"""How every hot loop is compiled."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, but NaN and infinity keep their meaning.
_FAST = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": _FAST, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use, run without the GIL, and keep the machine code for the next run."""
    return _cached(function, _OPTIONS)


def brief(function: Function) -> Function:
    """A `kernel` that keeps the GIL, because it takes less time than getting the GIL back would."""
    return _cached(function, _OPTIONS | {"nogil": False})


def _cached(function: Function, options: dict[str, Any]) -> Function:
    dispatcher = numba.njit(**options)(function)
    with suppress(RuntimeError):  # No folder is writable, so every run compiles.
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def _sources(namespace: dict[str, Any], found: set[Path]) -> set[Path]:
    """The files of a module, of the kernels that it has imported, and so on."""
    found.add(Path(namespace["__file__"]))
    for value in list(namespace.values()):
        if isinstance(value, Dispatcher) and Path(value.py_func.__globals__["__file__"]) not in found:
            _sources(value.py_func.__globals__, found)
    return found


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _constants(function: Any, seen: set[Any]) -> Iterator[bytes]:
    """The values that are compiled into a kernel and into those it calls, from whichever file they came."""
    seen.add(function)
    names = sorted(set(_names(function.__code__)))
    values = [function.__globals__.get(name) for name in names]
    modules = [vars(value) for value in values if isinstance(value, ModuleType)]
    for value in [*values, *(module.get(name) for module in modules for name in names)]:
        if isinstance(value, Dispatcher) and value.py_func not in seen:
            yield from _constants(value.py_func, seen)
        elif isinstance(value, np.ndarray):
            yield value.tobytes()
        elif isinstance(value, int | float | complex | str | tuple | np.generic):
            yield repr(value).encode()


@cache
def _digest(path: Path) -> int:
    return zlib.crc32(path.read_bytes())


class _Cache(FunctionCache):
    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """Numba watches a kernel's own file alone, and would keep old callees and constants."""
        files = _sources(self._py_func.__globals__, {Path(__file__), Path(__file__).with_name("lanes.py")})
        constants = zlib.crc32(b" ".join(_constants(self._py_func, set())))
        return *super()._index_key(sig, codegen), *sorted(map(_digest, files)), constants

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # A full disk costs the next run some time, and this one nothing.
            super().save_overload(sig, data)


def part(function: Function) -> Function:
    """A function that only kernels call. It needs no way in from Python, and so compiles sooner."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """A small `part`, whose code is put into each kernel that calls it.

    It counts no references to its arrays, which would cost two atomic operations for each. So it
    can neither make nor return one.
    """
    options = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


class _FirstCompilation(event.Listener):
    def __init__(self, callback: Callable[[], None]) -> None:
        self._callback: Callable[[], None] | None = callback

    def on_start(self, _: object) -> None:
        callback, self._callback = self._callback, None
        if callback:
            callback()

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def on_compile(callback: Callable[[], None]) -> Iterator[None]:
    """Call back once if a kernel has to be compiled, rather than loaded from the cache."""
    with event.install_listener("numba:compile", _FirstCompilation(callback)):
        yield
