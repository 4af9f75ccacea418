"""How the public names are called, and which changes would break a program that calls them so.

`python -m tests.released.signatures` prints them, for a release to store.
"""

import dataclasses
import importlib
import inspect
import json
from typing import Protocol

import click

from tests.released.surface import PUBLIC, calibrate, gui, oddm

PACKAGES = [*PUBLIC, "transceiver.payload"]
REQUIRED = "required"
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def _shown(value):
    """A default as text that holds no address, and that a new field of its class does not change."""
    if dataclasses.is_dataclass(value) and not inspect.isclass(value):
        fields = (f for f in dataclasses.fields(value) if getattr(value, f.name) != f.default)
        return f"{type(value).__name__}({', '.join(f'{f.name}={getattr(value, f.name)!r}' for f in fields)})"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "a function" if inspect.isfunction(value) else repr(value)


def _parameters(function, skip=0):
    fields = dataclasses.fields(function) if dataclasses.is_dataclass(function) else ()
    made = {f.name: f.default_factory() for f in fields if callable(f.default_factory)}
    return [
        [p.name, p.kind.name, REQUIRED if p.default is p.empty else _shown(made.get(p.name, p.default))]
        for p in list(inspect.signature(function).parameters.values())[skip:]
    ]


def describe(name, thing):
    """Entries for a function, or for a class and each of its members."""
    if not inspect.isclass(thing):
        return {name: {"parameters": _parameters(thing)}}
    owners = [owner for owner in thing.__mro__ if owner is not object]
    ours = [o for o in owners if o is thing or o.__module__.partition(".")[0] in PACKAGES]
    members = {member for owner in ours for member in [*vars(owner), *inspect.get_annotations(owner)]}
    members = sorted(m for m in members if m[0] != "_" or m in ("__enter__", "__exit__"))
    is_protocol, found = Protocol in thing.__bases__, {}
    if is_protocol:
        found[name] = {"demands": members}
    elif issubclass(thing, BaseException):
        found[name] = {"bases": [owner.__name__ for owner in owners]}
    else:
        found[name] = {"parameters": _parameters(thing)}
    if dataclasses.is_dataclass(thing):
        found[name]["fields"] = [field.name for field in dataclasses.fields(thing)]
        found[name]["frozen"] = thing.__dataclass_params__.frozen
    for member in members:
        static = inspect.getattr_static(thing, member, None)
        if isinstance(static, classmethod | staticmethod):
            entry = {"parameters": _parameters(getattr(thing, member)), "on the class": True}
        elif inspect.isfunction(static):
            entry = {"parameters": [] if member[0] == "_" else _parameters(static, skip=1)}
        elif member in found[name].get("fields", ()):
            continue
        else:
            entry = {"attribute": True}
        if is_protocol and "parameters" in entry:  # The package calls it, so not even an option may be added.
            entry["demands"] = [parameter for parameter, *_ in entry["parameters"]]
        found[f"{name}.{member}"] = entry
    return found


def describe_command(name, command):
    """Entries for a command's flags. A default of None leaves the choice to `Settings` or `plan_sweep`."""
    found = {name: {"demands": [p.opts[0] for p in command.params if p.required]}}
    for p in command.params:
        if isinstance(p, click.Option):
            default = p.to_info_dict()["default"]
            for flag in p.opts + p.secondary_opts:
                takes = ("off" if flag in p.secondary_opts else "on") if p.is_flag else p.nargs
                found[f"{name} {flag}"] = {
                    "takes": takes,
                    "default": _shown(None if default is False else default),
                }
    for word, inner in getattr(command, "commands", {}).items():
        found |= describe_command(f"{name} {word}", inner)
    return found


def signatures():
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            found |= describe(f"{package.__name__}.{name}", getattr(package, name))
    for name, command in (("oddm", oddm), ("oddm-calibrate", calibrate), ("oddm-gui", gui)):
        found |= describe_command(name, command)
    return found


def _parameter_breaks(then, now):
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(then):
        if name not in by_name:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = by_name.pop(name)
        if new_kind != kind:
            yield f"{name} was {kind} and is {new_kind}"
        elif kind in BY_POSITION and new_place != place:
            yield f"{name} moved from place {place} to {new_place}"
        if default not in (REQUIRED, new_default):
            yield f"{name} had the default {default} and has {new_default}"
    for name, (_, kind, default) in by_name.items():
        if default == REQUIRED and not kind.startswith("VAR_"):
            yield f"{name} is new and required"


def _entry_breaks(then, now):
    for key, old in then.items():
        new = now.get(key)
        if key == "parameters" and new is not None:
            yield from _parameter_breaks(old, new)
        elif old != ([name for name in new or () if name in old] if key in ("fields", "bases") else new):
            yield f"{key} was {old} and is {new}"


def breaks(then, now):
    """A sentence for each change but these: a new name, or a new optional parameter that moves no other."""
    fields = {f"{name}.{field}": {"attribute": True} for name in now for field in now[name].get("fields", ())}
    now = fields | now
    return [
        f"{name}: {problem}"
        for name, entry in then.items()
        for problem in (_entry_breaks(entry, now[name]) if name in now else ["it is gone"])
    ]


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in signatures().items())
    print("{\n" + ",\n".join(lines) + "\n}")
