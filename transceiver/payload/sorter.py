"""The sink for a receiver that is not told what is coming."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

from transceiver.payload.testbits import CodedBitsSink

if TYPE_CHECKING:
    from transceiver.modem.reception import Reception
    from transceiver.payload.ends import Sink


class AnySink:
    """Hands each frame to the sink for the content that its header names. Test bits are always counted."""

    def __init__(self, file: Sink | None = None, datagrams: Sink | None = None) -> None:
        sinks = {"test": CodedBitsSink(), "file": file, "datagrams": datagrams}
        self._sinks: dict[str, Sink] = {content: sink for content, sink in sinks.items() if sink is not None}
        self.unserved: Counter[str] = Counter()
        """The frames that no sink was given for, by their kind of content."""

    def unpack(self, reception: Reception) -> tuple[str, Any]:
        content = reception.header.content
        return content, self._sinks[content].unpack(reception) if content in self._sinks else None

    def take(self, unpacked: tuple[str, Any]) -> None:
        content, inner = unpacked
        if content in self._sinks:
            self._sinks[content].take(inner)
        else:
            self.unserved[content] += 1

    def counts(self) -> dict[str, Any]:
        counts: dict[str, Any] = {"frames_unserved": self.unserved.copy().total()}
        for sink in self._sinks.values():
            for name, value in sink.counts().items():
                counts[name] = value if counts.get(name) is None else counts[name] + (value or 0)
        return counts | {"wer": counts["word_errors"] / counts["words"] if counts["words"] else None}

    def reset(self) -> None:
        self.unserved = Counter()
        for sink in self._sinks.values():
            sink.reset()
