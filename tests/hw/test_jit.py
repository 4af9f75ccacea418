import errno
import subprocess
import sys

import pytest
from numba.core.caching import IndexDataCacheFile

from hw.kernels.jit import brief, kernel


def test_a_full_disk_does_not_stop_a_kernel(monkeypatch):
    attempts = []

    def refuse(*arguments):
        attempts.append(arguments)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "save", refuse)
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
