import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from transceiver.coding.erasure import add_to_repairs, recover


def times(a, b):
    product = 0
    for _ in range(8):
        product ^= a * (b & 1)
        a, b = (a << 1) ^ (0x11D if a & 128 else 0), b >> 1
    return product


def stripe(rows, spare, rng):
    pieces, repairs = {row: rng.bytes(5) for row in range(rows)}, np.zeros((spare, 5), np.uint8)
    for row, piece in pieces.items():
        add_to_repairs(repairs, row, piece)
    return pieces | {224 + row: repair.tobytes() for row, repair in enumerate(repairs)}


def test_repair_rows_are_cauchy_sums(rng):
    pieces = stripe(6, 3, rng)
    for row in (224, 226):
        total = 0
        for i in range(6):
            total ^= next(x for x in range(256) if times(x, i ^ row) == pieces[i][2])
        assert pieces[row][2] == total


@given(st.integers(1, 224), st.integers(1, 32))
@example(224, 32)
def test_any_choice_of_enough_pieces_gives_the_data(rows, spare):
    rng = np.random.default_rng([rows, spare])
    pieces = stripe(rows, spare, rng)
    kept = {int(row): pieces[row] for row in rng.permutation(list(pieces))[:rows]}
    assert recover(kept, rows) == {row: pieces[row] for row in range(rows) if row not in kept}
    kept.popitem()
    with pytest.raises(ValueError, match="missing"):
        recover(kept, rows)
