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
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache, partial
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from hw.errors import InputError
from hw.support.callables import callable_digest, digest_of, name_of, source_of
from hw.support.files import file_errors
from hw.support.text import quote

Function = Callable[..., Any]

_MACHINERY = __file__, str(Path(__file__).with_name("modem")), "<frozen importlib", importlib.__file__
_imported: dict[str, tuple[object, str]] = {}
"""Each named module's import and its digest then. Its file may have been edited since."""
_loading: set[tuple[int, str]] = set()


class PluginError(InputError):
    """The user's code raised, or returned what the receiver cannot use."""


class Plugin(str):
    """A name that carries the function behind it."""

    digest: str
    """Of its source, so that a sweep is not resumed with other code."""
    _fetch: Callable[[], Function] | None
    """What gives another process the function. A callable that was given as such has none, and is pickled."""

    def __new__(
        cls, name: str, digest: str, fetch: Callable[[], Function] | None, function: Function | None = None
    ) -> Self:
        plugin = super().__new__(cls, name)
        plugin.digest, plugin._fetch = digest, fetch
        if function is not None:
            vars(plugin)["function"] = function
        return plugin

    @cached_property
    def function(self) -> Function:
        """A worker loads it at its first frame, where an error can be reported. A scheduler never does."""
        assert self._fetch
        return self._fetch()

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
        """A file travels as its text, a module by its name, and any other callable as cloudpickle has it."""
        if self._fetch:
            return Plugin, (str(self), self.digest, self._fetch)
        import cloudpickle

        try:
            pickled = cloudpickle.dumps(self.function)
        except Exception as error:
            raise PluginError(
                f"{self} cannot be sent to other processes ({error}); use one worker, or FILE.py:NAME"
            ) from None
        return Plugin, (str(self), self.digest, partial(_from_pickle, str(self), pickled))


def names_code(value: object) -> bool:
    return callable(value) or (isinstance(value, str) and (":" in value or value.strip().endswith(".py")))


def load_plugin(given: object) -> Plugin:
    """From `FILE.py:NAME`, `MODULE:NAME` or a callable."""
    if isinstance(given, Plugin):
        return given
    if callable(given):
        return Plugin(name_of(given), callable_digest(given), None, given)
    name = str(given).strip()
    place, _, attribute = name.rpartition(":")
    if not place or not all(word.isidentifier() for word in attribute.split(".")) or name.endswith(".py"):
        raise InputError(f"{quote(name)} names no function; write FILE.py:NAME or MODULE:NAME")
    if not place.endswith(".py") and all(word.isidentifier() for word in place.split(".")):
        module, digest = _import(place)
        fetch = partial(_from_module, name, digest)
        return Plugin(name, digest, fetch, _function_in(module, name))
    path = Path(os.path.expanduser(place)).absolute()  # noqa: PTH111
    with file_errors("read", place):
        data = path.read_bytes()
    with blamed(f"{place} is not Python"):
        source = decode_source(data)
    fetch = partial(_from_source, name, str(path), source)
    return Plugin(name, digest_of(source), fetch, fetch())


def told_apart(names: Iterable[str]) -> Iterator[str]:
    """Two lambdas, or two closures of one function, have one name. The later gets a number."""
    seen: list[str] = []
    for name in names:
        seen.append(str(name))
        if isinstance(name, Plugin) and (count := seen.count(str(name))) > 1:
            name = Plugin(f"{name} #{count}", name.digest, name._fetch, name.function)
        yield name


@contextmanager
def blamed(what: str) -> Iterator[None]:
    """Turn whatever the user's code raises into a `PluginError` that shows its part of the traceback."""
    try:
        yield
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        report = traceback.TracebackException.from_exception(error)
        report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(_MACHINERY)]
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


def _from_source(name: str, path: str, source: str) -> Function:
    if (key := (threading.get_ident(), path)) in _loading:
        raise InputError(f'{path} names itself as it loads; put that under `if __name__ == "__main__":`')
    _loading.add(key)
    try:
        return _function_in(_run_file(path, source), name)
    finally:
        _loading.remove(key)


def _import(place: str) -> tuple[ModuleType, str]:
    _search_last(Path.cwd())
    with blamed(f"the module {place} cannot be imported"):
        module = importlib.import_module(place)
    if place not in _imported or _imported[place][0] is not module.__spec__:
        _imported[place] = module.__spec__, digest_of(source_of(module))
    return module, _imported[place][1]


def _from_module(name: str, digest: str) -> Function:
    place = name.rpartition(":")[0]
    module, found = _import(place)
    if found != digest:
        raise PluginError(f"a worker has another version of {place}; update and restart it, or name the file")
    return _function_in(module, name)


@lru_cache(maxsize=32)
def _from_pickle(name: str, pickled: bytes) -> Function:
    """For what `Plugin.__reduce__` made in the process that this one works for."""
    import cloudpickle

    with blamed(f"{name} cannot be loaded by a worker"):
        function: Function = cloudpickle.loads(pickled)
    return function


def _function_in(module: ModuleType, name: str) -> Function:
    place, _, attribute = name.rpartition(":")
    function: Any = module
    for word in attribute.split("."):
        function = getattr(function, word, None)
    if not callable(function):
        own = [key for key, value in vars(module).items() if inspect.getmodule(value) is module]
        hint = f"; it has {', '.join(own[:10])}" if own else ""
        raise InputError(f"{place} has no function {attribute}{hint}")
    return function


def _search_last(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()
