"""Damaged copies of good input. FUZZ=50 tries fifty times as many, from other seeds."""

import copy
import json
import os
import random
import re
import tracemalloc

import pytest

from hw.errors import InputError

EFFORT = int(os.environ.get("FUZZ", "1"))
MOST_BYTES = 16 << 20
NUMBERS = ["0", "-1", "1e-320", "1e308", "1e999", "nan", "inf", "4294967296", "9" * 19, "9" * 5000, "1,5"]
MARKS = [*"\"'[]{}=,;:.#\\/-_ \t\n\r\0\x1b", "\xa0", "\u2028", "\ufeff", "²", "٣", "ß", "µ", "😀", "true"]
VALUES = [None, True, 0, -1, 0.5, 1e-320, 1e308, 2**31, 2**56, 10**400, "", "x", "\0", "\ud800", [], [[]], {}]


class Fuzzer:
    def __init__(self):
        self.random = random.Random(EFFORT)

    def _mutants(self, mutate, samples, count):
        for _ in range(count * EFFORT):
            mutant = self.random.choice(samples)
            for _ in range(self.random.choice([1, 1, 2, 4])):
                mutant = mutate(mutant)
            yield mutant

    def texts(self, *samples, count=300):
        return self._mutants(self._text, samples, count)

    def blobs(self, *samples, count=200):
        return self._mutants(self._blob, samples, count)

    def documents(self, sample, count=200):
        """JSON that is well formed, with wrong values in it."""
        return map(json.dumps, self._mutants(self._document, [sample], count))

    def _text(self, text):
        pick, start = self.random.choice, self.random.randint(0, len(text))
        stop = start + pick([0, 1, 1, 3, 20])
        if (numbers := list(re.finditer(r"[0-9][0-9.]*", text))) and self.random.random() < 0.3:
            (start, stop), middle = pick(numbers).span(), pick(NUMBERS)
        else:
            part = text[start:stop]
            middle = pick(["", pick(MARKS), pick(MARKS), part.upper(), part * 2, part * 500])
        return text[:start] + middle + text[stop:]

    def _blob(self, blob):
        pick, start = self.random.choice, self.random.randint(0, len(blob))
        size = pick([1, 1, 2, 4, 8])
        if self.random.random() < 0.2:
            return pick(
                [blob[:start], blob[:start] + blob[start + size :], blob[: start + size] + blob[start:]]
            )
        middle = pick([bytes(size), b"\xff" * size, b"\x7f" * size, self.random.randbytes(size)])
        return blob[:start] + middle + blob[start + size :]

    def _document(self, document):
        def places(node):
            for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
                yield node, key
                yield from places(node[key])

        document = copy.deepcopy(document)
        node, key = self.random.choice(list(places(document)))
        if self.random.random() < 0.15:
            del node[key]
        else:
            node[key] = copy.deepcopy(self.random.choice(VALUES))
        return document

    def check(self, read, mutants):
        """`read` returns or raises a short `InputError`, in little memory. Both must have happened."""
        outcomes = set()
        tracemalloc.start()
        try:
            for mutant in mutants:
                tracemalloc.reset_peak()
                before = tracemalloc.get_traced_memory()[0]
                try:
                    outcomes.add("refused" if read(mutant) is None else "read")
                except InputError as error:
                    outcomes.add("refused")
                    assert "\n" not in str(error) and len(str(error)) < 1000, ascii(mutant)[:2000]
                except Exception as error:
                    error.add_note(f"The input was {ascii(mutant)[:2000]}")
                    raise
                assert tracemalloc.get_traced_memory()[1] - before < MOST_BYTES, ascii(mutant)[:2000]
        finally:
            tracemalloc.stop()
        assert outcomes == {"read", "refused"}


@pytest.fixture
def fuzz():
    return Fuzzer()


@pytest.fixture
def saved(tmp_path):
    """Puts text or bytes in a file of the given name."""

    def save(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save
