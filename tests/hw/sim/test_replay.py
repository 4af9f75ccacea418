import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hw import Fading, FadingChannel, InputError, Scene, Tuning, open_radio

RATE, FRAME, GRID = 1e6, 1000, 180
NAN = np.nan
PATHS = {
    "gain": [[0.6, 0.8j], [-1, NAN], [NAN, NAN], [0.8, 0.6]],
    "delay_s": [[0, 40e-6], [0, NAN], [NAN, NAN], [90e-6, 0]],
    "doppler_hz": [[300, -700], [50, NAN], [NAN, NAN], [0, 900]],
}


def export(path, **changes):
    attributes = {"format": b"oddm frames", "version": 1, "symbol_rate_hz": RATE / 2}
    attributes |= {"frame_s": FRAME / RATE, "grid_start_s": GRID / RATE}
    with h5py.File(path, "w") as file:
        for name, value in (attributes | PATHS | changes).items():
            if value is not None and name in PATHS:
                file[f"paths/{name}"] = value
            elif value is not None:
                file.attrs[name] = value
    return str(path)


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    return Scene(export(tmp_path_factory.mktemp("replay") / "any name"), snr_db=200, seed=1)


def tone(n):
    return 0.2 * np.exp(0.7j * n)


def expected(n):
    """The manual's formula, with the rows that hold paths in turn."""
    frame = n // FRAME
    gains, delays, dopplers = (np.nan_to_num(column)[[0, 1, 3]][frame % 3] for column in PATHS.values())
    since = (n - frame * FRAME - GRID)[:, None] / RATE
    return np.sum(gains * np.exp(2j * np.pi * dopplers * since) * tone(n[:, None] - delays * RATE), axis=1)


N = np.array([n for n in range(150, 4900) if n % FRAME >= GRID // 9])


@given(st.lists(st.integers(0, 5000), max_size=6))
def test_each_frame_gets_its_row_however_the_stream_is_cut(scene, cuts):
    channel = FadingChannel(Fading(scene, 1e9, RATE))
    out = np.concatenate([channel.process(piece) for piece in np.split(tone(np.arange(5000)), sorted(cuts))])
    np.testing.assert_allclose(out[N], expected(N), atol=3e-4)


def test_the_rows_keep_to_the_frames_of_a_sender_that_starts_late(scene):
    radio = open_radio("sim:ideal", scene)
    radio.configure(Tuning(RATE, 1e9, RATE), Tuning(RATE, 1e9, RATE))
    radio.start()
    (sender,) = radio.air.transmitters
    sender.end = late = 12_345  # As the clock leaves it on a paced air.
    radio.write(tone(np.arange(5000)).astype(np.complex64))
    radio.finish()
    out = radio.read().samples
    while len(out) < late + 5000:
        out = np.r_[out, radio.read().samples]
    radio.close()
    inner = N[N % FRAME > 60]
    np.testing.assert_allclose(out[late + inner], expected(inner), atol=2e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": None}, "no export of frames"),
        ({"version": 2}, "upgrade oddm"),
        ({"frame_s": 0}, "impossible length"),
        ({"gain": None}, "has no /paths/gain"),
        ({"gain": np.full((4, 2), NAN)}, "holds no paths"),
        ({"gain": np.ones((3, 2))}, "different shapes"),
        ({"gain": np.ones((4, 65))}, "the limit is 64"),
        ({"gain": np.ones(4)}, "no table of frames by paths"),
        ({"gain": h5py.ExternalLink("other.h5", "/gain")}, "has no /paths/gain"),
        ({"delay_s": np.ones((4, 2))}, "a delay outside"),
        ({"doppler_hz": np.full((4, 2), NAN)}, "no possible Doppler"),
    ],
)
def test_what_is_no_export_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        Scene(export(tmp_path / "a.h5", **changes)).load()


def test_an_export_that_was_cut_short_is_refused(tmp_path):
    export(path := tmp_path / "a.h5")
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(InputError, match="was cut short"):
        Scene(str(path)).load()


def test_only_so_many_frames_are_read(tmp_path):
    export(path := tmp_path / "a.h5", **dict.fromkeys(PATHS))
    with h5py.File(path, "a") as file:
        for name in PATHS:
            file.create_dataset(f"paths/{name}", (10**12, 1), float, chunks=(4096, 1), fillvalue=1e-6)
    assert len(Scene(str(path)).load().replay.gains) == 100_000
