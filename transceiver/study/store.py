"""Keeping a sweep on disk as it runs, so that the same command takes it up again."""

import dataclasses
import hashlib
import os
from contextlib import suppress
from pathlib import Path

import platformdirs

from hw.errors import InputError
from hw.support.files import check_writable
from transceiver.study.plan import Plan
from transceiver.study.results import Results, check_same, load_results


class Store:
    """Results in a file that the user named. With `any_seed`, a stored sweep keeps its own seed."""

    def __init__(self, path: Path, plan: Plan, force: bool = False, any_seed: bool = False) -> None:
        """`force` gives up whatever the file holds, unless that is this very sweep."""
        self.path, self.results, self._plan = path, Results.empty(plan), plan
        self._saved: list[object] | None = None
        check_writable(path, overwrite=True)
        self._replaces = force or os.path.lexists(path)
        if os.path.lexists(path):
            with suppress(*[InputError] * force):
                self.results = self._load(plan, any_seed)
                self._saved = list(self.results.tallies)

    def restart(self) -> None:
        """Begin again. The file stays until there is something to replace it with."""
        self.results, self._saved = Results.empty(self._plan), None

    def _load(self, plan: Plan, any_seed: bool) -> Results:
        stored = load_results(self.path)
        plan = dataclasses.replace(plan, seed=stored.plan.seed) if any_seed else plan
        plan = plan.resuming(stored.plan)
        check_same(self.path, stored.plan, plan)
        return dataclasses.replace(stored, plan=plan)  # Its plan has only the names of the user's code.

    def save(self) -> None:
        if self.results.progress and self._saved != self.results.tallies:
            self.results.save(self.path, overwrite=self._replaces)
            self._saved, self._replaces = list(self.results.tallies), True


def _cached_as(plan: Plan, any_seed: bool) -> Path:
    key = (dataclasses.replace(plan, seed=-1) if any_seed else plan).identity
    name = hashlib.sha256(key.encode(errors="backslashreplace")).hexdigest()[:16]
    return platformdirs.user_cache_path("oddm") / "sweeps" / f"{name}.json"


class CacheStore:
    """Results that the user gave no file: the cache holds them until they are finished, if it can."""

    def __init__(self, plan: Plan, any_seed: bool) -> None:
        self.path, self.results = _cached_as(plan, any_seed), Results.empty(plan)
        for path in (self.path, _cached_as(dataclasses.replace(plan, feedback=None), any_seed)):
            with suppress(InputError):
                stored = Store(path, plan, False, any_seed).results if os.path.lexists(path) else self.results
                if stored.progress and not stored.finished:
                    self.path, self.results = path, stored
                    break

    def save(self) -> None:
        with suppress(InputError, OSError):
            if self.results.finished:
                self.path.unlink(missing_ok=True)
            elif self.results.progress:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self.results.save(self.path, overwrite=True)
