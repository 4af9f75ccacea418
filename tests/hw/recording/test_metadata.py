import numpy as np
import pytest
import sigmf
from numpy.testing import assert_array_equal

from hw.errors import InputError
from hw.recording import Recording, metadata

DATATYPES = {"ci8": "i1", "cu8": "u1"} | {
    f"c{kind}{bits}_{order}": f"{mark}{kind}{bits // 8}"
    for kind, bits in [("f", 32), ("f", 64), ("i", 16), ("i", 32), ("u", 16), ("u", 32)]
    for order, mark in [("le", "<"), ("be", ">")]
}


@pytest.mark.parametrize("datatype", DATATYPES)
def test_every_complex_datatype_reads_as_the_sigmf_package_reads_it(pair, stored, play, signal, datatype):
    path = pair(stored(DATATYPES[datatype]).tobytes(), datatype=datatype)
    samples, gaps, recording = play(path)
    assert_array_equal(samples, signal)
    assert_array_equal(samples, sigmf.fromfile(path).read_samples())
    assert (gaps, recording.sample_rate_hz, recording.frequency_hz, recording.fields) == ([], 2e6, 915e6, {})


@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("name", ["a.b.sigmf-meta", "a.b.sigmf-data", "a.b"])
def test_any_of_the_names_opens_it(pair, play, signal, name, upper):
    folder = pair().parent
    for file in list(folder.iterdir()) if upper else []:
        file.rename(file.with_name(file.name.upper()))
    assert_array_equal(play(folder / (name.upper() if upper else name))[0], signal)


@pytest.mark.parametrize("ending", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_archives_of_the_sigmf_package(pair, play, signal, tmp_path, ending):
    path = tmp_path / f"packed{ending}"
    sigmf.fromfile(pair()).archive(name=path)
    for name in (path, tmp_path / "packed"):
        samples, _, recording = play(name)
        assert_array_equal(samples, signal)
        assert recording.frequency_hz == 915e6
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="archive"):
        play(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_metadata_saved_by_an_editor(pair, play, signal, encoding):
    path = pair()
    path.write_text(path.read_text(), encoding)
    assert_array_equal(play(path)[0], signal)


NOON = "2024-05-01T12:00:00"


@pytest.mark.parametrize(
    ("first", "second", "gaps"),
    [
        ({}, {}, []),
        ({"global_index": 70}, {"global_index": 470}, []),
        ({"global_index": 70}, {"global_index": 471}, [400]),
        ({}, {"global_index": 900}, [400]),
        ({"frequency": 1e9}, {"frequency": 2e9}, [400]),
        ({"datetime": f"{NOON}.100000Z"}, {"datetime": f"{NOON}.100200000Z"}, []),
        ({"datetime": f"{NOON}.100000Z"}, {"datetime": f"{NOON}.2Z"}, [400]),
        ({"datetime": f"{NOON}Z"}, {"datetime": "2024-05-01T12:00:01Z"}, []),
        ({"datetime": f"{NOON}Z"}, {"datetime": "2024-05-01T12:00:05Z"}, [400]),
        ({"datetime": "noon"}, {"datetime": f"{NOON}Z"}, []),
    ],
)
def test_only_captures_that_do_not_join_have_a_gap(pair, play, signal, first, second, gaps):
    samples, found, recording = play(
        pair(captures=[{"sample_start": 0} | first, {"sample_start": 400} | second])
    )
    assert_array_equal(samples, signal)
    assert (found, recording.overflows) == (gaps, len(gaps))


@pytest.mark.parametrize("origin", [0, 5000])
def test_headers_and_trailer_of_a_non_conforming_dataset(pair, play, signal, tmp_path, origin):
    data = b"abc" + signal[:400].tobytes() + b"defgh" + signal[400:].tobytes() + b"z" * 20
    (tmp_path / "other.bin").write_bytes(data)
    captures = [
        {"sample_start": origin, "header_bytes": 3},
        {"sample_start": origin + 400, "header_bytes": 5},
    ]
    samples, gaps, _ = play(pair(b"", captures, dataset="other.bin", trailing_bytes=20, offset=5000))
    assert_array_equal(samples, signal)
    assert gaps == []


def test_a_dataset_cut_in_mid_sample_before_its_last_capture(pair, play, signal):
    captures = [{"sample_start": 0}, {"sample_start": 900, "global_index": 2000}]
    assert_array_equal(play(pair(signal.tobytes()[:4003], captures))[0], signal[:500])


@pytest.mark.parametrize(
    ("top", "message", "options"),
    [
        ({"sample_rate": None}, "--rate", {"rate_hz": 2e6}),
        ({"sample_rate": -5}, "--rate", {"rate_hz": 2e6}),
        ({"datatype": "rf32_le"}, "real-valued.*--format cf32_le", {"format": "cf32_le"}),
        ({"datatype": "complex"}, "--format", {"format": "CF32"}),
    ],
)
def test_the_message_names_the_option_that_settles_it(pair, play, signal, top, message, options):
    with pytest.raises(InputError, match=message):
        Recording(pair(**top))
    assert_array_equal(play(pair(**top), **options)[0], signal)


@pytest.mark.parametrize(
    ("top", "message"),
    [
        ({"num_channels": 2}, "2 channels"),
        ({"oddm:version": 3}, "upgrade"),
        ({"dataset": "../a"}, "same folder"),
        ({"dataset": "gone.bin"}, "put gone.bin beside it"),
        ({"sample_rate": [1]}, "not SigMF.*core:sample_rate"),
        ({"description": "x" * metadata.MAX_SECTION_BYTES}, "limit of 8 MiB"),
    ],
)
def test_refusals(pair, top, message):
    with pytest.raises(InputError, match=message):
        Recording(pair(**top))


def test_oversized_metadata_is_refused_unread(pair):
    path = pair()
    with path.open("r+b") as file:
        file.truncate(metadata.MAX_METADATA_BYTES + 1)
    with pytest.raises(InputError, match="limit of 128 MiB"):
        Recording(path)


def test_a_dataset_without_metadata_is_raw(pair, play, signal):
    path = pair()
    path.unlink()
    with pytest.raises(InputError, match=r"sigmf-meta file is missing.*--format"):
        Recording(path.with_suffix(".sigmf-data"))
    assert np.array_equal(play(path.with_suffix(".sigmf-data"), format="cf32", rate_hz=1e6)[0], signal)
