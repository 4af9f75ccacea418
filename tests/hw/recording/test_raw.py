"""What bare values show of their format and full scale."""

import numpy as np
import pytest

from hw.errors import InputError
from hw.recording import Recording
from hw.recording.cells import text_encoding
from hw.recording.kinds import kind_of
from hw.recording.raw import float_format, full_scale


@pytest.mark.parametrize("level", [1e-5, 0.2, 300])
@pytest.mark.parametrize(("code", "format"), [("<f4", "cf32"), ("<f8", "cf64"), (">f4", "cf32_be")])
def test_the_refusal_names_the_floats_even_after_silence(tmp_path, rng, level, code, format):
    values = np.pad(rng.normal(0, level, 2000), (50_000, 0))
    (np.rint(values) if level > 1 else values).astype(code).tofile(tmp_path / "a.dat")
    with pytest.raises(InputError, match=f"--format {format}$"):
        Recording(tmp_path / "a.dat", rate_hz=1e6)


@pytest.mark.parametrize("code", ["i1", "u1", "<i2", "<u2", "<i4"])
def test_integer_noise_is_taken_for_nothing_else(rng, code):
    low, high = np.iinfo(code).min, np.iinfo(code).max
    for level in np.geomspace(0.3, high, 40):
        data = np.rint(rng.normal((low + high) / 2, level, 4000)).clip(low, high).astype(code).tobytes()
        assert (kind_of(data), text_encoding(data), float_format(data)) == (None, None, None)


@pytest.mark.parametrize(
    ("rms", "rail", "is_whole", "expected"),
    [
        (0.6, 1, False, 1),
        (0.4, 1.3, False, 1),
        (20, 127, True, 128),
        (300, 2047, True, 2048),
        (2000, 2047, True, 2048),
        (5000, 32767, True, 32768),
        (0.707, 100, False, 4),
    ],
)
def test_full_scale(rng, rms, rail, is_whole, expected):
    rails = rng.normal(0, rms, 20_000).clip(-rail, rail)
    rails = np.rint(rails) if is_whole else rails
    rails[:3] = np.nan, np.inf, 1e30
    samples = rails.astype(np.float32).view(np.complex64)
    assert full_scale(samples, 1.0) == expected
    assert full_scale(samples[9:] / 100, expected) == expected


@pytest.mark.parametrize(("offset", "right", "wrong"), [(0, "ci8", "cu8"), (128, "cu8", "ci8")])
def test_bytes_of_the_other_sign_draw_a_notice(tmp_path, rng, play, offset, right, wrong):
    np.rint(rng.normal(offset, 25, 2000)).astype(int).astype("u1").tofile(tmp_path / "a")
    assert play(tmp_path / "a", rate_hz=1e6, format=right)[2].notices == ()
    assert play(tmp_path / "a", rate_hz=1e6, format=wrong)[2].notices[0].endswith(f"--format {right}.")
