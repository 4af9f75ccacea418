import zlib

import numpy as np
import pytest

from transceiver.coding import ldpc
from transceiver.coding.tables import base_matrix, message_bits

# Of the matrices in github.com/simgunz/802.11n-ldpc, a byte an entry; github.com/tavildar/LDPC has the same.
CHECKSUMS = {"1/2": 1161247465, "2/3": 2284191154, "3/4": 2988375815, "5/6": 2202873912}
each_code = pytest.mark.parametrize("code", CHECKSUMS)


def parity_checks(code):
    eye = np.eye(81, dtype=np.float32)
    return np.block([[np.roll(eye, s, axis=1) * (s >= 0) for s in row] for row in base_matrix(code)])


def decode(beliefs, code, iterations=ldpc.ITERATIONS):
    """In place. Gives which lanes hold a code word."""
    decoder = ldpc.decoder(code, iterations)
    decoder.beliefs[:] = beliefs
    ldpc.iterate(decoder)
    beliefs[:] = decoder.beliefs
    return decoder.heard[0] >= 0


def plain_min_sum(beliefs, code, iterations):
    checks = [np.flatnonzero(row) for row in parity_checks(code)]
    replies = [0] * len(checks)
    for _ in range(iterations):
        for i, bits in enumerate(checks):
            heard = beliefs[bits] - replies[i]
            least, second = np.sort(abs(heard), axis=0)[:2]
            size = np.minimum(np.where(abs(heard) == least, second, least), 1000)
            size, signs = np.maximum(size * 29 // 32 - 5, 0), np.where(heard < 0, -1, 1)
            replies[i] = size * signs * np.prod(signs, axis=0)
            beliefs[bits] = heard + replies[i]
    return beliefs


@each_code
def test_the_tables_are_the_published_ones(code):
    assert zlib.crc32(base_matrix(code).astype(np.int8).tobytes()) == CHECKSUMS[code]
    assert message_bits(code) == 1944 * int(code[0]) // int(code[2])


@each_code
@pytest.mark.parametrize("count", [1, 7])
def test_words_start_with_the_message_and_satisfy_every_check(code, count, rng):
    messages = rng.integers(0, 2, (message_bits(code), count), np.uint8)
    words = ldpc.encode(messages, code)
    assert np.array_equal(words[: len(messages)], messages)
    assert not np.any(parity_checks(code) @ words % 2)


@each_code
def test_the_kernel_is_layered_min_sum_and_overflows_nothing(code, rng):
    beliefs = (40 + 40 * rng.standard_normal((1944, 16))).astype(int)
    beliefs[:, 0], beliefs[:900, 1] = ldpc.CERTAIN, ldpc.CERTAIN
    expected = plain_min_sum(beliefs.copy(), code, 3)
    decode(beliefs, code, 3)
    assert np.array_equal(beliefs, expected)


@each_code
def test_each_lane_says_whether_it_holds_a_code_word(code, rng):
    words = ldpc.encode(rng.integers(0, 2, (message_bits(code), 16), np.uint8), code)
    beliefs = 80 - 160 * words.astype(int)
    beliefs[:9, 1] //= -2
    beliefs[:, 3] = 20 * rng.standard_normal(1944)
    beliefs[:, 15] = 0
    valid = decode(beliefs, code)
    assert np.flatnonzero(~valid).tolist() == [3, 15]
    assert np.array_equal(beliefs[:, valid] < 0, words[:, valid])


def test_it_stops_when_every_word_holds():
    beliefs = np.ones((1944, 16), int)
    assert decode(beliefs, "1/2").all()
    assert np.all(beliefs == 1)
