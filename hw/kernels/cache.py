"""Keeping compiled code for the next run.

Each kernel and signature has one file, named by a digest of all that the code depends on. Neither a date nor
a path is among that, so a cache may be restored beside a fresh install. There is no index, so any number of
processes may fill one cache at once.
"""

import hashlib
import pickle
import sys
import threading
import time
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps

OUTDATED_S = 7 * 24 * 3600
"""The code of another version of a kernel is kept this long, for whoever else shares the folder."""
_COMPILER = {Path(__file__).with_name(name) for name in ("jit.py", "lanes.py", "shorts.py")}
_this_thread = threading.local()


class NotCached(BaseException):
    """No error, and so not for `except Exception`."""


@contextmanager
def only_cached() -> Iterator[None]:
    """In this thread, a kernel that would have to be compiled raises `NotCached`."""
    _this_thread.refuses = True
    try:
        yield
    finally:
        _this_thread.refuses = False


class KernelCache(NullCache):
    """Raises `RuntimeError` if no folder is writable."""

    def __init__(self, function: Any, options: dict[str, bool]) -> None:
        self._function, self._options, self._packer = function, options, CompileResultCacheImpl(function)
        self._name = f"{function.__module__}.{function.__name__.strip('<>')}"
        self._folder = Path(self._packer.locator.get_cache_path())
        if numba.config.CACHE_DIR and self._folder.parent == Path(numba.config.CACHE_DIR):
            self._folder = self._folder.with_name("oddm")  # Numba's is named after the source's path.

    @property
    def cache_path(self) -> str:
        return str(self._folder)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(OSError):
            stored = self._path(signature, context.codegen()).read_bytes()
            if stored[4:] and stored[:4] == _check(stored[4:]):
                return self._packer.rebuild(context, pickle.loads(stored[4:]))
        if getattr(_this_thread, "refuses", False):
            raise NotCached
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not self._packer.check_cachable(result):
            return
        path, code = self._path(signature, result.codegen), dumps(self._packer.reduce(result))
        draft = path.with_name(f"{self._name}-{uuid.uuid4().hex[:12]}.tmp")
        with suppress(OSError):  # A full disk costs the next run some time, and this one nothing.
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(_check(code) + code)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
            current = path.name.rpartition("-")[0]
            for other in self._folder.glob(f"{self._name}-*"):
                if not other.name.startswith(current) and other.stat().st_mtime < time.time() - OUTDATED_S:
                    other.unlink()

    def _path(self, signature: Any, codegen: Any) -> Path:
        """Numba watches a kernel's own file alone, and would keep old callees and constants."""
        function = self._function
        files = sorted(map(_file_digest, _sources(function.__globals__, set(_COMPILER))))
        source = _digest(*files, *_constants(function, set()))
        code, cells = function.__code__, [cell.cell_contents for cell in function.__closure__ or ()]
        literals = [value for value in code.co_consts if not isinstance(value, CodeType)]
        tools = sys.version_info[:2], numba.__version__, llvmlite.__version__, codegen.magic_tuple()
        facts = code.co_firstlineno, code.co_code, literals, self._options, tools, _described(signature)
        return self._folder / f"{self._name}-{source}-{_digest(repr(facts).encode(), dumps(cells))}.nbk"


def _check(code: bytes) -> bytes:
    return zlib.crc32(code).to_bytes(4)


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b" ".join(parts)).hexdigest()[:12]


@cache
def _file_digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


def _described(kind: Any) -> object:
    """A Numba type or a signature, with the fields of its named tuples."""
    if isinstance(kind, tuple | numba.types.BaseTuple):
        return getattr(kind, "instance_class", None), getattr(kind, "fields", ()), [*map(_described, kind)]
    return str(kind)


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
