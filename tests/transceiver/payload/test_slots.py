import zlib

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from transceiver.payload.slots import Joiner, Packer, Slot, read_slots


def messages(packets, size):
    waiting = iter(packets)
    packer, made = Packer(lambda: next(waiting, None)), []
    while (message := packer.message(size, len(made))) is not None:
        made.append(message)
    return made


def slots_of(made):
    return [slot for number, message in enumerate(made) for slot in read_slots(message, number)]


def test_the_bytes_are_as_the_manual_says():
    packet = b"\0\0\x0bhello world"
    stream = packet + zlib.crc32(packet).to_bytes(4)
    slots = b"\x10\x00" + stream[:10], b"\x10\x08" + stream[10:] + b"\xff\xff"
    expected = [slot + zlib.crc32(bytes([0, 0, n, 0, 0]) + slot).to_bytes(4) for n, slot in enumerate(slots)]
    assert messages([b"hello world"], 16) == expected


@given(st.lists(st.binary(max_size=40) | st.integers(0, 3000).map(bytes)), st.integers(16, 2000))
def test_packets_keep_their_boundaries(packets, size):
    made = messages(packets, size)
    assert {len(message) for message in made} <= {size}
    assert Joiner().packets(slots_of(made)) == packets


def test_a_packet_may_start_and_end_at_any_place_in_a_slot():
    for first in range(40):
        packets = [b"\xff" * first, b"", b"\xff" * 300, b"\0"]
        assert Joiner().packets(slots_of(messages(packets, 20))) == packets


def test_a_damaged_slot_costs_only_the_packets_that_touch_it(rng):
    packets = [rng.bytes(93) for _ in range(20)]
    (message,) = messages(packets, 2048)
    slots = read_slots(message[:600] + bytes([message[600] ^ 1]) + message[601:], 0)
    assert Joiner().packets(slots) == packets[:5] + packets[11:]


def test_a_slot_holds_only_in_its_own_frame():
    assert read_slots(messages([b"a"], 100)[0], 1) == [None]


def test_slots_that_are_out_of_place_never_make_a_packet(rng):
    packets = [rng.bytes(rng.integers(200)) for _ in range(300)]
    slots = slots_of(messages(packets, 60))
    joined = Joiner().packets(slots[i] for i in rng.permutation(len(slots)))
    assert joined
    assert set(joined) <= set(packets)


def test_fuzz_leaves_the_joiner_small_and_working(rng):
    joiner = Joiner()
    for _ in range(5000):
        data = rng.choice(np.array([0, 0, 0, 1, 2, 9, 255], np.uint8), rng.integers(60)).tobytes()
        assert joiner.packets([Slot(int(rng.choice([0, 1, 30, len(data), 4095])), data)]) == []
    assert joiner.packets([Slot(0, b"\x01\xff\xff"), *[Slot(500, bytes(500))] * 1000]) == []
    assert len(joiner._begun) == 0
    assert joiner.packets(slots_of(messages([b"next"], 100))) == [b"next"]
