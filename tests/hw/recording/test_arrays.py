"""Arrays as NumPy, SciPy, h5py and MATLAB itself save them."""

import gzip
import pickle
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from hw.errors import InputError
from hw.recording import Recording, entry, hdf5, matlab

FROM_MATLAB = Path(scipy.io.__file__).parent / "matlab/tests/data"


def save_hdf5(file, arrays):
    with h5py.File(file, "w") as out:
        for name, value in arrays.items():
            out.create_dataset(name, data=value, compression="gzip" if np.ndim(value) else None)


def save_matlab_73(file, arrays):
    """A block of text, then HDF5 with the axes reversed and complex numbers as records."""
    with h5py.File(file, "w", userblock_size=512) as out:
        for name, value in arrays.items():
            value = np.atleast_2d(value).T
            if np.iscomplexobj(value):
                value = np.rec.fromarrays([value.real, value.imag], names="real,imag")
            out[name] = value
        out["note"] = np.frombuffer(b"text" * 50, "u2").reshape(-1, 2)
        out["note"].attrs["MATLAB_class"] = np.bytes_("char")
    file.seek(0)
    file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {
    "npz": lambda file, arrays: np.savez(file, **arrays),
    "npz, compressed": lambda file, arrays: np.savez_compressed(file, **arrays),
    "MATLAB 6": scipy.io.savemat,
    "MATLAB 7": lambda file, arrays: scipy.io.savemat(file, arrays, do_compression=True),
    "MATLAB 7.3": save_matlab_73,
    "HDF5": save_hdf5,
}


@pytest.fixture(params=SAVERS)
def save(request, tmp_path):
    """Under a name that says something else."""

    def save(**arrays):
        with (tmp_path / "a.cu8").open("w+b") as file:
            SAVERS[request.param](file, arrays)
        return tmp_path / "a.cu8"

    return save


def test_the_one_complex_array_with_its_rate_and_carrier(save, play, signal):
    path = save(t=np.arange(1000.0), rx=signal.astype(complex), Fs=2.56e6, center_freq=915_000_000, rate=0.5)
    samples, _, recording = play(path)
    assert_array_equal(samples, signal)
    assert (recording.sample_rate_hz, recording.frequency_hz) == (2.56e6, 915e6)
    assert recording.notices == ("The samples are taken from 'rx'.",)


def test_i_and_q_apart(save, play, signal):
    i, q = signal.real, signal.imag
    for arrays in ({"Q": q, "I": i}, {"rx_re": i, "rx_im": q}, {"x": np.c_[i, q]}, {"x": np.array([i, q])}):
        assert_array_equal(play(save(**arrays), rate_hz=1e6)[0], signal)
    with pytest.raises(InputError, match=r"'a' .*'b' .*--input-array, or two as I,Q"):
        Recording(save(a=q, b=i))
    assert_array_equal(play(save(a=q, b=i), rate_hz=1e6, input_array="b,a")[0], signal)


def test_several_arrays_are_listed_and_one_is_chosen(save, play, signal):
    path = save(rx=signal, tx=-signal[:500], fs=1e6)
    with pytest.raises(InputError, match=r"'rx' \(.*1000.* complex\), 'tx' \(.*500.*--input-array"):
        Recording(path)
    with pytest.raises(InputError, match=r"no array 'x'.*'rx'"):
        Recording(path, input_array="x")
    assert_array_equal(play(path, input_array="tx")[0], -signal[:500])


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("axis", [0, 1])
def test_channels_along_either_axis(save, play, signal, axis, order):
    path = save(rx=np.array(np.stack([signal * 0, -signal, signal], axis), order=order), fs=1e6)
    for channel in (None, 3):
        with pytest.raises(InputError, match=r"3 channels of 1,000 samples.*--input-channel, from 0 to 2"):
            Recording(path, input_channel=channel)
    assert_array_equal(play(path, input_channel=2)[0], signal)


@pytest.mark.parametrize("code", ["u1", "i1", ">i2", "<u2", "f2", ">f4", "f8"])
def test_npy_of_each_type_packed_or_not(tmp_path, stored, play, signal, code):
    pairs = stored(code).reshape(-1, 2)
    for array in (pairs, pairs.T.copy(), pairs.ravel().view([("re", code), ("im", code)])):
        np.save(tmp_path / "a_1Msps.npy", array)
        (tmp_path / "a_1Msps.npy.gz").write_bytes(gzip.compress((tmp_path / "a_1Msps.npy").read_bytes()))
        for name in ("a_1Msps.npy", "a_1Msps.npy.gz"):
            assert_array_equal(play(tmp_path / name)[0], signal)


def test_any_shape_gives_what_indexing_gives(tmp_path, play, rng):
    for _ in range(25):
        whole = rng.integers(-2048, 2048, (int(rng.choice([50, 140_001])), 3, 2, 1))
        np.save(
            tmp_path / "a.npy", np.array(whole.transpose(rng.permutation(4)), order=rng.choice(["C", "F"]))
        )
        samples = play(tmp_path / "a.npy", rate_hz=1e6, input_channel=1)[0]
        assert_array_equal(samples, whole[:, 1, :, 0] @ [1, 1j])


def test_a_format_is_needed_only_for_a_real_row(tmp_path, play, signal):
    np.save(tmp_path / "a.npy", signal.view(np.float32))
    with pytest.raises(InputError, match=r"is real.*--format cf32"):
        Recording(tmp_path / "a.npy")
    assert_array_equal(play(tmp_path / "a.npy", rate_hz=1e6, format="cf32")[0], signal)
    np.save(tmp_path / "a.npy", signal)
    samples, _, recording = play(tmp_path / "a.npy", rate_hz=1e6, format="ci16")
    assert_array_equal(samples, signal)
    assert "--format is not used" in recording.notices[0]


@pytest.mark.parametrize("name", ["6.1_SOL2", "6.5.1_GLNX86", "7.4_GLNX86"])
def test_files_that_matlab_wrote(play, name):
    samples = play(FROM_MATLAB / f"testcomplex_{name}.mat", rate_hz=1e6)[0]
    assert_allclose(samples, np.exp(0.25j * np.pi * np.arange(9)), atol=1e-7)
    samples = play(FROM_MATLAB / f"teststruct_{name}.mat", rate_hz=1e6)[0]
    assert_allclose(samples, np.array([2**0.5, np.e, np.pi]) * (1 + 1j), rtol=1e-6)


def test_a_file_of_version_73_that_matlab_wrote(play):
    samples = play(FROM_MATLAB / "testhdf5_7.4_GLNX86.mat", rate_hz=1e6, format="cf32")[0]
    assert_allclose(samples.view(np.float32), np.pi / 4 * np.arange(8), rtol=1e-6)


@pytest.mark.parametrize("packed", [False, True])
def test_structures_and_cells_and_the_rate_that_is_nearest(tmp_path, play, signal, packed):
    cell = np.array(["text", 2 * signal], object)
    arrays = {"a": {"note": "x", "iq": signal, "fs": 2e6}, "b": {"iq": -signal}, "c": cell, "XDelta": 1 / 3e6}
    scipy.io.savemat(tmp_path / "a.mat", arrays, do_compression=packed)
    for name, factor, rate in (("a.iq", 1, 2e6), ("b.iq", -1, 3e6), ("c{2}", 2, 3e6)):
        samples, _, recording = play(tmp_path / "a.mat", input_array=name)
        assert_array_equal(samples, factor * signal)
        assert recording.sample_rate_hz == rate


def test_hdf5_groups_attributes_and_links_in_a_circle(tmp_path, play, signal):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["run/iq"] = signal
        file["run/loop"], file["soft"] = file["run"], h5py.SoftLink("/run/iq")
        file.attrs.update({"sample_rate": 1e6, "fc_MHz": 915, "format": "any"})
        file["run/iq"].attrs["sample_rate"] = 2e6
    for array in (None, "/run/iq"):
        samples, _, recording = play(tmp_path / "a.h5", input_array=array)
        assert_array_equal(samples, signal)
        assert (recording.sample_rate_hz, recording.frequency_hz) == (2e6, 915e6)


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_hdf5_never_leads_to_another_file(tmp_path, signal, way):
    other = str(tmp_path / "other")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        if way == "storage":
            file.create_dataset("rx", data=signal, external=[(other, 0, signal.nbytes)])
        elif way == "link":
            save_hdf5(other, {"x": signal})
            file["rx"] = h5py.ExternalLink(other, "x")
        else:
            save_hdf5(other, {"x": signal})
            layout = h5py.VirtualLayout(signal.shape, signal.dtype)
            layout[:] = h5py.VirtualSource(other, "x", signal.shape)
            file.create_virtual_dataset("rx", layout)
    with pytest.raises(InputError, match="'rx' lies in another file"):
        Recording(tmp_path / "a.h5", rate_hz=1e6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": (2**50,), "chunks": (8,)}, "far larger"),
        ({"shape": (9,), "maxshape": (None,), "chunks": (hdf5.MAX_CHUNK_BYTES // 8 + 1,)}, "256 MiB"),
        ({"shape": (9,), "compression": 32001, "allow_unknown_filter": True}, "plug-in"),
    ],
)
def test_hdf5_limits(tmp_path, options, message):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("rx", dtype="c8", **options)
    with pytest.raises(InputError, match=message):
        Recording(tmp_path / "a.h5", rate_hz=1e6)


def test_what_must_be_unpacked_whole_has_a_limit(tmp_path, monkeypatch, signal):
    monkeypatch.setattr(matlab, "MAX_UNPACKED_BYTES", 7999)
    monkeypatch.setattr(entry, "MAX_UNPACKED_BYTES", 7999)
    scipy.io.savemat(tmp_path / "a.mat", {"x": signal}, do_compression=True)
    with pytest.raises(InputError, match=r"over the limit.*-v7.3"):
        Recording(tmp_path / "a.mat")
    save_hdf5(tmp_path / "a.h5", {"x": np.tile(signal, 3), "y": np.arange(9999)})
    (tmp_path / "a.h5.gz").write_bytes(gzip.compress((tmp_path / "a.h5").read_bytes()))
    with pytest.raises(InputError, match=r"over the limit.*unpack it first"):
        Recording(tmp_path / "a.h5.gz")


def test_a_wrong_checksum_in_a_matlab_file(tmp_path, signal):
    scipy.io.savemat(path := tmp_path / "a.mat", {"x": np.tile(signal, 99)}, do_compression=True)
    path.write_bytes(path.read_bytes()[:-4] + bytes(4))
    with pytest.raises(InputError, match="MATLAB file is damaged"):
        Recording(path, rate_hz=1e6)


class Marker:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path, play, signal):
    objects = np.array([Marker(tmp_path / "ran"), signal], object)
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", objects)
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(objects))
    for name in ("a.npy", "a.npz", "a.pkl"):
        with pytest.raises(InputError, match="could run any code"):
            Recording(tmp_path / name)
    np.savez(tmp_path / "b.npz", notes=objects, rx=signal)
    assert_array_equal(play(tmp_path / "b.npz", rate_hz=1e6)[0], signal)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("saver", [SAVERS["npz, compressed"], save_hdf5])
def test_a_long_array_is_streamed(tmp_path, saver):
    with (tmp_path / "a").open("w+b") as file:
        saver(file, {"x": np.zeros(1 << 22, np.complex64), "fs": 1e6})
    tracemalloc.start()
    with Recording(tmp_path / "a") as recording:
        count = sum(block.samples.size for block in iter(recording.read, None))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 1 << 22 and peak < 10 << 20
