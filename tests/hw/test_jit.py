import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from hw.kernels.jit import brief, kernel
from hw.kernels.progress import Progress


def test_a_full_disk_does_not_stop_a_kernel(monkeypatch):
    attempts = []

    def refuse(*arguments):
        attempts.append(arguments)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert (kernel(lambda x: x + 1)(1), brief(lambda x: x + 2)(1)) == (2, 3)
    assert len(attempts) == 2


def test_a_cached_kernel_is_renewed_when_one_that_it_calls_changes(tmp_path):
    (tmp_path / "outer.py").write_text(
        "from hw.kernels.jit import kernel\nfrom inner import value\n"
        "@kernel\ndef call():\n    return value()\n"
    )
    script = "from outer import call; print(call(), len(call.stats.cache_hits))"

    def run(value):
        (tmp_path / "inner.py").write_text(
            f"from hw.kernels.jit import part\n@part\ndef value():\n    return {value}\n"
        )
        return subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path, text=True).split()

    assert [run(1), run(1), run(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


@pytest.mark.parametrize("use", ["VALUE", "plain.VALUE", "TABLE[0]", "inner()"])
def test_a_cached_kernel_is_renewed_when_a_constant_from_a_plain_file_changes(tmp_path, use):
    (tmp_path / "outer.py").write_text(
        "import plain\nfrom hw.kernels.jit import kernel, part\nfrom plain import TABLE, VALUE\n"
        f"@part\ndef inner():\n    return VALUE\n@kernel\ndef call():\n    return {use}\n"
    )
    script = "from outer import call; print(call(), len(call.stats.cache_hits))"

    def run(value):
        (tmp_path / "plain.py").write_text(f"import numpy\nVALUE = {value}\nTABLE = numpy.array([VALUE])\n")
        return subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path, text=True).split()

    assert [run(1), run(2), run(2)] == [["1", "0"], ["2", "0"], ["2", "1"]]


NESTED = """
import numpy as np
from hw.kernels.jit import inline, kernel, part

@inline
def add(x, step):
    return x + step

@part
def ramp(count):
    return np.arange(count)

@kernel
def inner(count):
    return add(ramp(count)[-1], 1)

@kernel
def outer():
    return add(inner(3), 10) + add(inner(4), 20)
"""


@pytest.fixture
def nested(tmp_path):
    """Prints an expression in a fresh copy of the module, with one cache for all copies."""

    def run(expression, folder="a"):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "nested.py").write_text(NESTED)
        command = [sys.executable, "-B", "-c", f"from nested import *; print({expression})"]
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(command, cwd=tmp_path / folder, env=env, text=True).split()

    return run


def test_a_restored_cache_serves_another_install_and_damage_is_mended(nested, tmp_path):
    cache, hit = tmp_path / "cache", "outer(), len(outer.stats.cache_hits)"
    assert nested(hit) == ["37", "0"]
    cache.rename(tmp_path / "saved")
    shutil.copytree(tmp_path / "saved", cache, copy_function=shutil.copyfile)
    assert nested(hit, "b") == ["37", "1"]
    (stored,) = cache.rglob("nested.outer-*")
    stored.write_bytes(stored.read_bytes()[:-100] + bytes(100))
    assert nested(f"{hit}, inner(5), len(add.stats.cache_hits)") == ["37", "0", "5", "1"]


def test_a_callee_is_compiled_once_for_all_whole_numbers(nested):
    assert nested("outer(), len(add.signatures), len(inner.signatures)") == ["37", "1", "1"]


def test_outdated_code_is_removed_in_time(nested, tmp_path):
    (folder := tmp_path / "cache/oddm").mkdir(parents=True)
    old, recent = (folder / f"nested.outer-{source}-0.nbk" for source in "01")
    recent.touch()
    old.touch()
    os.utime(old, (0, 0))
    nested("outer()")
    assert (old.exists(), recent.exists()) == (False, True)


def test_only_our_own_compiling_is_shown_and_only_while_it_lasts():
    scope, seen = {}, []
    exec("def double(x): return 2 * x", scope)  # With no file behind it, it cannot be cached.
    double = kernel(scope["double"])

    class Watched(Progress):
        def on_end(self, compiled):
            seen.append(self.text)
            super().on_end(compiled)

    with Watched() as progress:
        assert (double(3), double(4), numba.njit(scope["double"])(5)) == (6, 8, 10)
    assert (seen, progress.kernels, progress.text) == (["0 kernels done", None], 1, None)
