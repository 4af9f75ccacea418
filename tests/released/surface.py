"""Everything that a user's program can name, a line each. `python -m tests.released.surface` prints it."""

import dataclasses
import importlib
import inspect

import click

from calibration.cli import command as calibrate
from gui.main import gui
from transceiver import Summary
from transceiver.cli.main import oddm

PUBLIC = ["hw", "transceiver", "transceiver.study", "calibration"]


def _parameters(function):
    """Those that can be given by position have theirs."""
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        if p.name != "self" and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield p.name if p.kind is p.KEYWORD_ONLY else f"{p.name}@{place}"


def _members(thing):
    if not inspect.isclass(thing):
        yield from _parameters(thing)
        return
    for owner in thing.__mro__:
        if owner.__module__.partition(".")[0] in PUBLIC:
            for name in [*vars(owner), *inspect.get_annotations(owner)]:
                method = getattr(thing, name, None)
                if name == "__init__" and not dataclasses.is_dataclass(thing):
                    yield from _parameters(method)
                elif not name.startswith("_"):
                    yield f".{name}"
                    if inspect.isfunction(method):
                        yield from (f".{name}:{parameter}" for parameter in _parameters(method))


def _commands(name, command):
    yield (
        name,
        {flag for p in command.params if isinstance(p, click.Option) for flag in p.opts + p.secondary_opts},
    )
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{name}/{word}", inner)


def surface():
    found = {"--json": set(Summary(sample_rate_hz=2, symbol_rate_hz=1).as_dict())}
    for module in map(importlib.import_module, PUBLIC):
        found |= {
            f"{module.__name__}.{name}": set(_members(getattr(module, name))) for name in module.__all__
        }
    for name, command in (("oddm", oddm), ("oddm-calibrate", calibrate), ("oddm-gui", gui)):
        found.update(_commands(name, command))
    return found


if __name__ == "__main__":
    for name, parts in surface().items():
        print(name, *sorted(parts))
