"""The user's own detector or estimator: finding it, and carrying it to other processes.

Only `load_plugin` imports anything. A name that was read from a file stays a plain string, and all that
runs a part refuses one that it does not know.
"""

import hashlib
import importlib
import inspect
import linecache
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from hw.errors import InputError
from hw.support.files import file_errors
from hw.support.text import quote

Function = Callable[..., Any]


class PluginError(InputError):
    """The user's code raised, or returned what the receiver cannot use."""


class Plugin(str):
    """A name that carries the function behind it."""

    function: Function
    digest: str
    """Of its source, where there is one to read, so that a sweep is not resumed with other code."""
    _recipe: tuple[Function, tuple[Any, ...]] | None

    def __new__(
        cls, name: str, function: Function, source: str, recipe: tuple[Function, tuple[Any, ...]] | None
    ) -> Self:
        plugin = super().__new__(cls, name)
        plugin.function, plugin._recipe = function, recipe
        plugin.digest = hashlib.sha256(source.encode(errors="replace")).hexdigest()[:16]
        return plugin

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Plugin):
            return str(self) == str(other) and self.function == other.function
        return str(self) == other if isinstance(other, str) else self.function == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Function, tuple[Any, ...]]:
        """A file travels as its text, a module by its name, and any other callable by value."""
        if self._recipe:
            return self._recipe
        import cloudpickle

        with blamed(f"{self} cannot be sent to other processes, so use one worker or a file of its own"):
            return _from_pickle, (str(self), cloudpickle.dumps(self.function))


def names_code(value: object) -> bool:
    return callable(value) or (isinstance(value, str) and (":" in value or value.strip().endswith(".py")))


def load_plugin(given: object) -> Plugin:
    """From `FILE.py:NAME`, `MODULE:NAME` or a callable."""
    if isinstance(given, Plugin):
        return given
    if callable(given):
        named = given if hasattr(given, "__qualname__") else getattr(given, "func", type(given))
        name = f"{named.__module__}:{getattr(named, '__qualname__', 'function')}"
        return Plugin(name, given, _source_of(named), None)
    name = str(given).strip()
    place, _, attribute = name.rpartition(":")
    if not place or not all(word.isidentifier() for word in attribute.split(".")) or name.endswith(".py"):
        raise InputError(f"{quote(name)} names no function; write FILE.py:NAME or MODULE:NAME")
    if not place.endswith(".py") and all(word.isidentifier() for word in place.split(".")):
        return _from_module(name, place, attribute)
    path = Path(os.path.expanduser(place)).absolute()  # noqa: PTH111
    with file_errors("read", place):
        data = path.read_bytes()
    with blamed(f"{place} is not Python"):
        source = decode_source(data)
    return _from_source(name, str(path), source, attribute)


@contextmanager
def blamed(what: str) -> Iterator[None]:
    """Turn whatever the user's code raises into a `PluginError` that shows its part of the traceback."""
    try:
        yield
    except (Exception, SystemExit) as error:
        report = traceback.TracebackException.from_exception(error)
        machinery = (
            __file__,
            "<frozen importlib",
            importlib.__file__,
            str(Path(__file__).with_name("modem")),
        )
        report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(machinery)]
        raise PluginError(f"{what}:\n{''.join(report.format()).rstrip()}") from error


@lru_cache(maxsize=32)
def _run_file(path: str, source: str) -> ModuleType:
    """It runs again only when its text has changed. As for a script, its neighbours can be imported."""
    module = ModuleType(f"oddm_plugin_{hashlib.sha256(os.fsencode(path)).hexdigest()[:8]}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    linecache.cache[path] = len(source), None, source.splitlines(keepends=True), path
    _search_last(Path(path).parent)
    with blamed(f"{path} cannot be loaded"):
        exec(compile(source, path, "exec"), vars(module))
    return module


def _from_source(name: str, path: str, source: str, attribute: str) -> Plugin:
    function = _function_in(_run_file(path, source), attribute, name)
    return Plugin(name, function, source, (_from_source, (name, path, source, attribute)))


def _from_module(name: str, place: str, attribute: str) -> Plugin:
    _search_last(Path.cwd())
    with blamed(f"the module {place} cannot be imported"):
        module = importlib.import_module(place)
    recipe = _from_module, (name, place, attribute)
    return Plugin(name, _function_in(module, attribute, name), _source_of(module), recipe)


@lru_cache(maxsize=32)
def _from_pickle(name: str, pickled: bytes) -> Plugin:
    """For what `Plugin.__reduce__` made in the process that this one works for."""
    import cloudpickle

    with blamed(f"{name} cannot be loaded by a worker"):
        return Plugin(name, cloudpickle.loads(pickled), "", None)


def _function_in(module: ModuleType, attribute: str, name: str) -> Function:
    function: Any = module
    for word in attribute.split("."):
        function = getattr(function, word, None)
    if not callable(function):
        own = [key for key, value in vars(module).items() if inspect.getmodule(value) is module]
        hint = f"; it has {', '.join(own[:10])}" if own else ""
        raise InputError(f"{name.rpartition(':')[0]} has no function {attribute}{hint}")
    return function


def _search_last(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()


def _source_of(code: Any) -> str:
    with suppress(OSError, TypeError):
        return inspect.getsource(code)
    return ""
