"""What comes over the air. The damage is done behind the checksums too, or they would stop it all."""

import hashlib
import zlib

import numpy as np
from scipy.linalg import hadamard

from transceiver.coding import erasure
from transceiver.frame.header import Header, read_header
from transceiver.frame.testbits import pseudo_random_bits
from transceiver.payload import FileSink
from transceiver.payload.fileformat import PIECE_BYTES, Description, Piece, parse_packet
from transceiver.payload.packets import Unpacked
from transceiver.payload.slots import Joiner, Packer, Slot, read_slots


def header_cells(fields):
    """Any 32 bits of fields under a true CRC, coded as docs/frame.md says."""
    bits = f"{int.from_bytes(fields):032b}{zlib.crc32(fields) & 0xFFFFFF:024b}"
    codebook = np.vstack([hadamard(64), -hadamard(64)])
    chips = codebook[[int(bits[at : at + 7], 2) for at in range(0, 56, 7)]].T.ravel()
    return (chips * (1 - 2.0 * pseudo_random_bits("oddm header", 512))).astype(np.float32).view(np.complex64)


def test_a_header_with_any_fields_is_read_exactly_or_not_at_all(fuzz):
    def read(fields):
        cells = header_cells(fields[:4].ljust(4))
        if header := read_header(cells):
            assert np.allclose(header.cells() * 2**0.5, cells)
        return header

    fuzz.check(read, fuzz.blobs(bytes([0x14, 0x90, 0, 7]), count=100))


def test_header_cells_of_any_value_give_no_other_header(fuzz):
    sent = Header(7, 16, "3/4", "file")

    def read(blob):
        with np.errstate(all="ignore"):
            header = read_header(np.frombuffer(blob[:2048].ljust(2048), np.complex64))
        assert header in (sent, None)
        return header

    fuzz.check(read, fuzz.blobs(sent.cells().tobytes()))


def test_damaged_slots_give_only_packets_that_were_sent(fuzz):
    packets = [fuzz.random.randbytes(size) for size in (1, 700, 30, 1100)]
    message = Packer(iter([*packets, None]).__next__).message(2048, 5)
    whole = read_slots(message, 5)

    def read(slots):
        found = Joiner().packets(slots)
        assert set(found) <= set(packets)
        return found if len(found) == len(packets) else None

    def reslotted(blob):
        size = len(whole[0].data)
        carried = (fuzz.random.choice([slot.carried] * 9 + [0, 1, size, 4095]) for slot in whole)
        return [Slot(start, blob[index * size :][:size]) for index, start in enumerate(carried)]

    fuzz.check(read, [read_slots(blob.ljust(2048), 5) for blob in fuzz.blobs(message, count=100)])
    fuzz.check(read, map(reslotted, fuzz.blobs(b"".join(slot.data for slot in whole))))


def test_damaged_file_packets_save_the_true_file_or_none_and_stay_in_the_folder(fuzz, tmp_path):
    content = fuzz.random.randbytes(2500)
    file = Description(len(content), hashlib.sha256(content).digest(), "sent.bin")
    rows = [content[at : at + PIECE_BYTES].ljust(PIECE_BYTES, b"\0") for at in range(0, 2500, PIECE_BYTES)]
    packets = [file.packet(), *(Piece(file.tag, 0, row, data).packet() for row, data in enumerate(rows))] * 2
    erasure.warm_up()
    folders = (tmp_path / str(count) for count in range(10**6))

    def damaged(packet):
        head = next(fuzz.blobs(packet[:50]))
        return fuzz.random.choice([packet, head + packet[50:]])

    def read(heard):
        (folder := next(folders)).mkdir()
        message = Packer(iter([*heard, None]).__next__).message(1 << 14, 0)
        with FileSink(folder) as sink:
            sink.take(Unpacked(0, read_slots(message, 0), 1, 0))
            assert all(map(str.isprintable, sink.outcome()))
        assert sum(file.stat().st_size for file in folder.iterdir()) < 4 * len(message)
        if sink.saved:
            assert sink.saved.parent == folder and sink.saved.read_bytes() == content
        return sink.saved

    fuzz.check(parse_packet, fuzz.blobs(*packets))
    fuzz.check(read, ([damaged(packet) for packet in packets] for _ in fuzz.blobs(b"", count=40)))
    assert all(path.is_dir() for path in tmp_path.iterdir())
