"""The frame on the air against docs/frame.md, rebuilt here from that page alone."""

import hashlib
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.signals import error_db, noise, stream, textbook_pulse
from transceiver import InputError, Settings
from transceiver.frame import header as header_module
from transceiver.frame.format import CODES, CONTENTS, QAM_ORDERS, FrameFormat
from transceiver.frame.header import NUMBERS, Header, read_header
from transceiver.frame.testbits import count_differences

headers = st.builds(Header, st.integers(0, NUMBERS - 1), *map(st.sampled_from, (QAM_ORDERS, CODES, CONTENTS)))


def shake(label, count):
    return np.array(
        [byte >> (7 - i) & 1 for byte in hashlib.shake_128(label).digest(count) for i in range(8)]
    )[:count]


def qpsk(bits):
    return ((1 - 2 * bits[::2]) + 1j * (1 - 2 * bits[1::2])) / np.sqrt(2)


def header_cells(fields):
    message = f"{fields:032b}{zlib.crc32(fields.to_bytes(4, 'big')) % 2**24:024b}"
    words = [int(message[7 * w : 7 * w + 7], 2) for w in range(8)]
    chips = [(word // 64 + (word % 64 & j).bit_count()) % 2 for j in range(64) for word in words]
    return qpsk(np.array(chips) ^ shake(b"oddm header", 512))


@pytest.mark.parametrize("pilot", ["spread", "impulse"])
def test_version_1_on_the_air(pilot):
    m, n, taps = 64, 16, 16
    period = np.fft.ifft(qpsk(shake(b"oddm preamble", 384)), norm="ortho")
    i = np.arange(1 - taps, taps)
    block = np.exp(-1j * np.pi * i**2 / taps) if pilot == "spread" else (i == 0) * np.sqrt(2 * taps - 1)
    symbols = []
    for number in range(2):
        content = qpsk(shake(b"oddm frame %d" % number, 2 * ((m - 31) * n - 256)))
        grid = np.zeros((m, n), complex)
        grid[:-31] = np.concatenate([header_cells(1 << 28 | number), content]).reshape(-1, n)
        grid[-31:, n // 2] = block * np.sqrt(n)
        sequence = np.fft.ifft(grid, axis=1, norm="ortho").T.ravel()
        symbols += [period[-64:], period, period, period[:64], sequence[-31:], sequence]
    impulses = np.kron(np.concatenate(symbols), [1, 0])
    expected = np.convolve(impulses, textbook_pulse(np.arange(-32, 33) / 2, 0.25))
    sent = stream(FrameFormat(m, n, 4, waveform="oddm-filtered", pilot=pilot), 2)
    assert error_db(sent[: len(expected)], expected) < -80


def test_header_fields_are_where_the_page_says():
    expected = header_cells(1 << 28 | 2 << 26 | 3 << 23 | 1 << 20 | 0xABCDE)
    np.testing.assert_allclose(Header(0xABCDE, 64, "3/4", "file").cells(), expected, atol=1e-6)


@given(headers)
def test_header_survives_an_snr_of_0_db(header):
    assert read_header(header.cells() + noise(np.random.default_rng(header.number), 256)) == header


def test_no_header_in_noise_or_nonsense(rng):
    assert not any(read_header(noise(rng, 256)) for _ in range(3000))
    for value in (0, np.nan):
        assert read_header(np.full(256, value)) is None


@given(st.integers(0, 2**32 - 1))
def test_any_fields_with_a_good_crc_are_read_or_refused(fields):
    known = fields >> 26 & 3 < 3 and fields >> 23 & 7 < len(CODES) and fields >> 20 & 7 < len(CONTENTS)
    assert (read_header(header_cells(1 << 28 | fields % 2**28)) is not None) == known
    assert header_module.VERSION == 1
    assert read_header(header_cells(2 << 28 | fields % 2**28)) is None


@pytest.mark.parametrize("profile", ["paper", "pluto", "narrow"])
@pytest.mark.parametrize("pilot", ["spread", "impulse"])
def test_profiles_give_80_percent_to_content_and_do_not_clip(profile, pilot):
    format = Settings(profile=profile, pilot=pilot).frame_format
    assert format.content_cells / format.symbols >= 0.8
    samples = stream(format, 10, qam=64)
    assert np.mean(np.abs(samples) ** 2) == pytest.approx(1, rel=0.01)
    assert np.abs(samples).max() * format.rms < 1


@pytest.mark.parametrize(
    ("shape", "remedy"),
    [((32, 8, 4), "M at least 71"), ((64, 2, 4), "N at least 4"), ((8192, 512, 4), "too large")],
)
def test_impossible_grids_name_the_remedy(shape, remedy):
    with pytest.raises(InputError, match=remedy):
        FrameFormat(*shape)


def test_differences_are_counted(rng):
    first, second = rng.integers(0, 2, (2, 70_001), np.uint8)
    assert count_differences(first, second) == np.count_nonzero(first != second)
