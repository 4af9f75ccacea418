import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from hw.errors import InputError
from transceiver.coding import ldpc
from transceiver.coding.errors import ErrorCounts, count_errors, known_content
from transceiver.coding.framecode import frame_code
from transceiver.frame.format import CODES
from transceiver.frame.header import Header
from transceiver.frame.testbits import known_bits
from transceiver.waveform.qam import SoftSymbols, map_bits

PAPER_BITS = 56960


def word_error_rate(bits, name, ebno_db, frames, rng):
    code, wrong = frame_code(bits, name), []
    variance = 1 / (2 * code.rate * 10 ** (ebno_db / 10))
    for number in range(frames):
        message = rng.integers(0, 256, code.message_bytes, np.uint8)
        received = 1 - 2.0 * code.encode(message, number) + variance**0.5 * rng.standard_normal(bits)
        decoded = code.decode(2 * received / variance, number)
        errors = (decoded.message != message).reshape(code.words, -1).any(axis=1)
        assert not np.any(errors & decoded.valid)
        wrong.extend(errors)
    return np.mean(wrong)


@pytest.mark.parametrize("bits", [16 * 1944, PAPER_BITS])
@pytest.mark.parametrize(("code", "ebno_db"), [("1/2", 2.0), ("2/3", 2.6), ("3/4", 3.2), ("5/6", 4.0)])
def test_word_error_rate_on_awgn(bits, code, ebno_db, rng):
    assert word_error_rate(bits, code, ebno_db, 50, rng) < 1e-2


def test_it_does_not_beat_the_capacity_of_the_channel(rng):
    assert word_error_rate(PAPER_BITS, "1/2", 0.0, 2, rng) > 0.99


@pytest.mark.parametrize(("code", "ebno_db"), [("1/2", 3.0), ("5/6", 5.0)])
def test_the_most_punctured_words_lose_under_a_decibel(code, ebno_db, rng):
    assert word_error_rate(972, code, ebno_db, 300, rng) < 1e-2


@given(st.integers(972, 60_000), st.sampled_from(CODES))
@example(972, "1/2")
@example(1943, "5/6")
@example(1944, "1/2")
@example(1945, "3/4")
def test_any_frame_keeps_the_rate_and_gives_its_message_back(bits, name):
    code, rng = frame_code(bits, name), np.random.default_rng(bits)
    nominal = 1 if name == "none" else int(name[0]) / int(name[2])
    assert nominal - 0.01 < code.rate <= nominal
    message = rng.integers(0, 256, code.message_bytes, np.uint8)
    llrs = 8 - 16.0 * code.encode(message, 5)
    if code.words:
        llrs[rng.integers(0, bits, 2)] *= -1
    decoded = code.decode(llrs, 5)
    assert np.array_equal(decoded.message, message)
    assert decoded.valid.all()


@pytest.mark.parametrize(("bits", "name"), [(972, "1/2"), (3886, "1/2"), (2592, "2/3"), (5001, "5/6")])
def test_the_layout_is_as_the_manual_says(bits, name, rng):
    full = 1944 * int(name[0]) // int(name[2])
    count = math.ceil(bits / 1944)
    k = 8 * (bits // count * full // 1944 // 8)
    length = min(bits // count, k + 1944 - full)
    message = rng.integers(0, 256, count * k // 8, np.uint8)
    scrambled = np.unpackbits(message) ^ known_bits(9, count * k)
    blocks = (1944 - full) // 81
    order = [full + 81 * b + i for b in [*range(1, blocks, 2), *range(0, blocks, 2)] for i in range(81)]
    sent = [*range(k), *sorted(order[1944 - full + k - length :])]
    stream = np.concatenate([ldpc.encode(part[:, None], name)[sent, 0] for part in scrambled.reshape(-1, k)])
    step = next(s for s in range(382 * bits // 1000, bits) if math.gcd(s, bits) == 1)
    expected = np.zeros(bits, np.uint8)
    expected[np.arange(len(stream)) * step % bits] = stream
    assert np.array_equal(frame_code(bits, name).encode(message, 9), expected)


@pytest.mark.parametrize("damage", [np.nan, 0.0])
def test_a_burst_is_shared_among_the_words(damage, rng):
    code = frame_code(PAPER_BITS, "1/2")
    message = rng.integers(0, 256, code.message_bytes, np.uint8)
    llrs = np.inf * (1 - 2.0 * code.encode(message, 0))
    llrs[10_000:28_000] = damage
    llrs[:50] *= -1
    assert np.array_equal(code.decode(llrs, 0).message, message)
    assert not code.decode(np.full(PAPER_BITS, damage), 0).valid.any()


@pytest.mark.parametrize("name", CODES)
def test_zeros_look_like_noise_and_differ_from_frame_to_frame(name):
    code = frame_code(PAPER_BITS, name)
    first, second = (1 - 2.0 * code.encode(np.zeros(code.message_bytes, np.uint8), n) for n in (0, 1))
    assert np.max(abs(np.fft.rfft(first)) ** 2) < 20 * PAPER_BITS
    assert abs(np.mean(first * second)) < 0.03


def test_bad_input_is_refused():
    with pytest.raises(InputError, match=r"too small for a code.*--grid"):
        frame_code(970, "1/2")
    with pytest.raises(InputError, match="unknown code"):
        frame_code(2000, "7/8")
    with pytest.raises(InputError, match="holds 2000 bits"):
        frame_code(2000, "1/2").decode(np.zeros(1999), 0)
    with pytest.raises(InputError, match="holds 124 bytes"):
        frame_code(2000, "1/2").encode(np.zeros(125, np.uint8), 0)


def test_uncoded_test_content_is_the_known_bits():
    assert np.array_equal(known_content(Header(7), 1003), known_bits(7, 1003))


@pytest.mark.parametrize("qam", [4, 16, 64])
def test_errors_are_counted_before_and_after_decoding(qam, rng):
    def counted(header, flips):
        bits = known_content(header, 5832)
        bits[rng.choice(5832, flips, replace=False)] ^= 1
        symbols = map_bits(bits, qam)
        soft = SoftSymbols(symbols, np.full(len(symbols), 0.4 / qam))
        decided, layout = soft.bits(qam), frame_code(len(soft.bits(qam)), header.code)
        decoded = layout.decode(soft.llrs(qam), header.number) if layout.words else None
        return count_errors(decided, known_content(header, len(decided)), decoded)

    assert counted(Header(3, qam), 9) == ErrorCounts(5832, 9)
    good, bad = counted(Header(3, qam, "1/2"), 9), counted(Header(3, qam, "1/2"), 2900)
    assert good == ErrorCounts(5832, 9, 2904, 0, 3, 0)
    totals = (good + bad).as_dict()
    assert (totals["bit_errors"], totals["wer"]) == (2909, 0.5)
    assert totals["coded_ber"] == pytest.approx(0.25, abs=0.03)


def test_the_short_way_to_4_qam_ratios_gives_the_distances(rng):
    content = SoftSymbols(rng.standard_normal(202).view(complex), rng.uniform(0.1, 2, 101))
    axes, level = content.values.view(float).reshape(-1, 2), 0.5**0.5
    gaps = (axes + level) ** 2 - (axes - level) ** 2
    np.testing.assert_allclose(content.llrs(4), (gaps / content.variance[:, None]).ravel(), atol=1e-4)


@pytest.mark.parametrize("qam", [4, 64])
def test_bit_planes_decode_as_the_row_of_ratios_does(qam, rng):
    code = frame_code(5832, "2/3")
    symbols = map_bits(code.encode(rng.integers(0, 256, code.message_bytes, np.uint8), 1), qam)
    soft = SoftSymbols(symbols + rng.normal(0, (0.8 / qam) ** 0.5, 2 * len(symbols)).view(complex), 1.6 / qam)
    assert np.array_equal(
        code.decode(soft.bit_planes(qam), 1).message, code.decode(soft.llrs(qam), 1).message
    )


def test_a_soft_decoder_hands_back_what_it_has_learned(rng):
    """One word of three is too weak to hold. Its ratios alone decide the second try."""
    code = frame_code(5832, "1/2")
    message = rng.integers(0, 256, code.message_bytes, np.uint8)
    signs = 1 - 2.0 * code.encode(message, 0)
    weak = np.isin(np.arange(5832), code._places[:, 1])
    variance = np.where(weak, 0.9, 0.5)
    llrs = 2 * (signs + rng.standard_normal(5832) * variance**0.5) / variance
    first = code.decode(llrs, 0, soft=True)
    assert first.valid.tolist() == [True, False, True]
    assert np.all((first.extrinsic * signs)[code._places[:, [0, 2]]] > 100)
    assert np.mean((llrs + first.extrinsic)[weak] * signs[weak] < 0) < 0.9 * np.mean(
        llrs[weak] * signs[weak] < 0
    )
    second = code.decode(np.where(weak, 4 * signs, 0), 0, first, soft=True)
    assert second.holds and second.extrinsic is None
    assert np.array_equal(second.message, message)
