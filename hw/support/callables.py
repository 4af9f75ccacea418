"""What to call a function, and a digest that changes when its code does."""

import hashlib
import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, MethodType
from typing import Any

_PLAIN = int, float, complex, str, bytes, type(None)


def name_of(function: Callable[..., Any]) -> str:
    """`module:name`, with the plain keywords of a `partial`."""
    if isinstance(function, partial):
        words = [f"{key}={value!r}" for key, value in function.keywords.items() if isinstance(value, _PLAIN)]
        return name_of(function.func) + (f"({', '.join(words)})" if words else "")
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"{getattr(named, '__module__', None) or type(named).__module__}:{named.__qualname__}"


def callable_digest(function: Callable[..., Any]) -> str:
    return digest_of(repr(list(_makeup(function, set()))))


def _makeup(value: Any, seen: set[int]) -> Iterator[object]:
    """A callable's source, the numbers and arrays bound to it, and the same of its helpers in its module."""
    parts: Iterable[object] = ()
    if isinstance(value, _PLAIN):
        yield value
    elif isinstance(value, tuple):
        parts = value
    elif hasattr(type(value), "tobytes"):
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif isinstance(value, CodeType):
        parts = (source_of(value) or (value.co_code, value.co_consts, value.co_names),)
    elif callable(value) and id(value) not in seen:
        seen.add(id(value))
        if isinstance(value, partial):
            parts = value.func, value.args, *value.keywords.items()
        elif isinstance(value, MethodType):
            parts = value.__func__, *getattr(value.__self__, "__dict__", {}).items()
        elif isinstance(value := getattr(value, "py_func", value), FunctionType):
            parts = value.__code__, value.__defaults__, *(value.__kwdefaults__ or {}).items(), *_bound(value)
        else:
            parts = source_of(type(value)), *getattr(value, "__dict__", {}).items()
    for part in parts:
        yield from _makeup(part, seen)


def _bound(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # A cell may still be empty.
            yield cell.cell_contents
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if getattr(value, "__module__", None) in (None, function.__module__):
            yield value


def source_of(code: Any) -> str:
    with suppress(OSError, TypeError, SyntaxError, AttributeError, ImportError):
        if inspect.ismodule(code):  # `inspect` might give a text that it has cached.
            return code.__spec__.loader.get_source(code.__name__) or ""  # type: ignore[union-attr]
        return inspect.getsource(code)
    return ""


def digest_of(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]
