import json

import numpy as np
import pytest

from hw.recording import Recording


@pytest.fixture
def signal(rng):
    """Samples that every datatype holds exactly."""
    return (rng.integers(-128, 128, 2000) / 128).astype(np.float32).view(np.complex64)


@pytest.fixture
def play():
    """All of a recording's samples, the indices that follow a gap, and the closed recording."""

    def play(path, **options):
        with Recording(path, **options) as recording:
            recording.start()
            blocks = list(iter(recording.read, None))
        assert all(b.samples.dtype == np.complex64 and b.samples.flags.carray for b in blocks)
        starts = np.cumsum([0] + [block.samples.size for block in blocks])
        gaps = [int(start) for start, block in zip(starts, blocks, strict=False) if block.gap]
        return np.concatenate([np.zeros(0, np.complex64)] + [b.samples for b in blocks]), gaps, recording

    return play


@pytest.fixture
def stored(signal):
    """The signal's components in the NumPy type `code`."""

    def stored(code):
        dtype, values = np.dtype(code), signal.view(np.float32).astype(np.float64)
        if dtype.kind != "f":
            values = (values + (dtype.kind == "u")) * 2 ** (8 * dtype.itemsize - 1)
        return values.astype(dtype)

    return stored


@pytest.fixture
def pair(tmp_path, signal):
    """Write a SigMF pair by hand. Keys without a namespace are in `core`."""

    def core(entries):
        return {
            key if ":" in key else f"core:{key}": value for key, value in entries.items() if value is not None
        }

    def pair(data=None, captures=({"sample_start": 0, "frequency": 915e6},), **top):
        meta = {
            "global": core({"datatype": "cf32_le", "sample_rate": 2e6, "version": "1.0.0"} | top),
            "captures": [core(capture) for capture in captures],
            "annotations": [],
        }
        (tmp_path / "a.b.sigmf-data").write_bytes(signal.tobytes() if data is None else data)
        (tmp_path / "a.b.sigmf-meta").write_text(json.dumps(meta))
        return tmp_path / "a.b.sigmf-meta"

    return pair
