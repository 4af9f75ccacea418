"""A frame's content bits as a message of bytes: scrambled, coded and interleaved. See docs/data.md."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hw.errors import InputError
from hw.kernels.lanes import Floats
from transceiver.arrays import Bits
from transceiver.coding import ldpc
from transceiver.coding.ldpc import CERTAIN, Indices
from transceiver.coding.sizes import WORD_BITS, check_fits
from transceiver.coding.tables import BLOCK, message_bits
from transceiver.coding.words import Bytes, Layout, correct, in_columns, make_certain, pick
from transceiver.frame.format import CODES
from transceiver.frame.testbits import known_bits, known_bytes


@dataclass(frozen=True)
class Decoded:
    message: Bytes
    """The likeliest message, with the best guess where a word failed."""
    valid: NDArray[np.bool_]
    """For each code word, whether its checks hold. Empty without a code."""
    extrinsic: Floats | None = None
    """What the code adds to each ratio that it was given, in their layout, if `soft` and a word failed."""

    @property
    def holds(self) -> bool:
        return all(self.valid.tolist())


class FrameCode:
    """Equal code words that fill `bits` content bits, each shortened and punctured to keep its rate.

    Get one from `frame_code`. Any number of threads may use it at once.
    """

    def __init__(self, bits: int, code: str) -> None:
        if code not in CODES:
            raise InputError(f"unknown code {code!r}; choose from {', '.join(CODES)}")
        self.bits, self.code = bits, code
        self.words, self.message_bytes = 0, bits // 8
        if code == "none":
            return
        check_fits(bits, code)
        self.words = -(-bits // WORD_BITS)
        length = bits // self.words
        self._word_bits = length * message_bits(code) // WORD_BITS // 8 * 8
        # A word has only so much parity, so rounding down to bytes may leave a few places unused.
        length = min(length, self._word_bits + WORD_BITS - message_bits(code))
        self.message_bytes = self.words * self._word_bits // 8
        self._sent = _sent_bits(code, self._word_bits, length)
        self._places = _interleaver(bits, self.words, length)
        self._origins = np.zeros(bits, np.uint32)
        """Where each bit of the frame lies among the code words, as (1944, words)."""
        self._origins[self._places] = self._sent[:, None] * self.words + np.arange(self.words)
        self._unused = np.flatnonzero(np.bincount(self._places.ravel(), minlength=bits) == 0)
        self._in_planes: dict[tuple[int, ...], Indices] = {}
        self._blank = np.zeros(WORD_BITS, np.int16)
        self._blank[self._word_bits : message_bits(code)] = CERTAIN

    @property
    def rate(self) -> float:
        """Message bits over content bits."""
        return 8 * self.message_bytes / self.bits

    def encode(self, message: Bytes, number: int) -> Bits:
        """The content of frame `number`, from `message_bytes` bytes."""
        if len(message) != self.message_bytes:
            raise InputError(f"this frame holds {self.message_bytes} bytes, not {len(message)}")
        if not self.words:
            content = known_bits(number, self.bits)
            content[: 8 * len(message)] ^= np.unpackbits(message)
            return content
        words = self._code_words(message ^ known_bytes(number, len(message)))
        content = pick(np.packbits(words, bitorder="little"), self._origins)
        content[self._unused] = 0
        return content

    def decode(
        self, llrs: Floats, number: int, earlier: Decoded | None = None, soft: bool = False
    ) -> Decoded:
        """From the content's log-likelihood ratios, where positive means 0 and NaN means nothing.

        They are one row, or `SoftSymbols.bit_planes`. With `soft`, the caller can come back with better
        ones, so the decoder gives up sooner and says what it has learned. Words that held `earlier` stay.
        """
        if llrs.ndim == 1 and len(llrs) != self.bits:
            raise InputError(f"this frame holds {self.bits} bits, not {len(llrs)}")
        if not self.words:
            return Decoded(self.unscramble((llrs < 0).view(np.uint8), number), np.empty(0, np.bool_))
        layout = Layout(self._sent, self._places_in(llrs.shape), self._blank)
        flat, scrambler = (
            np.require(llrs, np.float32, ["C", "W"]).ravel(),
            known_bytes(number, self.message_bytes),
        )
        if earlier:
            scrambled, valid = earlier.message ^ scrambler, earlier.valid.copy()
        else:
            scrambled, valid = np.empty(self.message_bytes, np.uint8), np.zeros(self.words, np.bool_)
        decoder = ldpc.decoder(self.code, patient=not soft)
        added = correct(flat, layout, decoder, soft, scrambled.reshape(self.words, -1), valid)
        if added.size:
            make_certain(self._code_words(scrambled), valid, layout, added)
        return Decoded(scrambled ^ scrambler, valid, added.reshape(llrs.shape) if added.size else None)

    def unscramble(self, bits: Bits, number: int) -> Bytes:
        """The message of a frame that has no code."""
        count = 8 * self.message_bytes
        return np.packbits(bits[:count] ^ known_bits(number, count))

    def _places_in(self, shape: tuple[int, ...]) -> Indices:
        if len(shape) == 1:
            return self._places
        if shape not in self._in_planes:
            self._in_planes[shape] = self._places % shape[0] * shape[1] + self._places // shape[0]
        return self._in_planes[shape]

    def _code_words(self, scrambled: Bytes) -> Bits:
        return ldpc.encode(in_columns(scrambled.reshape(self.words, -1)), self.code)


@lru_cache(maxsize=16)
def frame_code(bits: int, code: str) -> FrameCode:
    """The layout for `FrameFormat.content_bits(qam)` bits. Refuses a frame too small for a code."""
    return FrameCode(bits, code)


def warm_up() -> None:
    """Compile or load every kernel that `FrameCode` uses."""
    code = frame_code(WORD_BITS, "1/2")
    code.encode(code.decode(np.zeros(WORD_BITS, np.float32), 0, soft=True).message, 0)


def _sent_bits(code: str, message: int, length: int) -> Indices:
    """The bits of a word that are sent. Parity goes from every other block first: no check loses two."""
    parity = np.arange(message_bits(code), WORD_BITS)
    blocks = parity.reshape(-1, BLOCK)
    dropped = np.concatenate([blocks[1::2], blocks[::2]]).ravel()[: len(parity) - (length - message)]
    return np.concatenate([np.arange(message), np.setdiff1d(parity, dropped)]).astype(np.uint32)


def _interleaver(bits: int, words: int, length: int) -> Indices:
    """Where bit i of word w lies in the frame, at [i, w].

    A step of the golden section spreads every word evenly over the frame and over a symbol's bits.
    """
    step = bits * 382 // 1000
    while math.gcd(step, bits) != 1:
        step += 1
    order = np.arange(length, dtype=np.int64)[:, None] + length * np.arange(words)
    return (order * step % bits).astype(np.uint32)
