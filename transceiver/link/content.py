"""What frames carry: a source fills them at the transmitter and a sink empties them at the receiver."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from dataclasses import fields
from typing import Any, TypeVar

from hw.errors import InputError
from hw.support.messages import Advice
from transceiver import payload
from transceiver.arrays import Bits
from transceiver.coding import framecode
from transceiver.frame.format import FrameFormat
from transceiver.frame.header import Header
from transceiver.link.summary import Role, Summary
from transceiver.link.threads import Halted
from transceiver.payload.ends import Sink, Source
from transceiver.payload.sorter import AnySink
from transceiver.payload.testbits import CodedBitsSource
from transceiver.settings import Settings
from transceiver.waveform import qam

End = TypeVar("End")

LINK_ROUNDS = 10
_REPORTED = frozenset(field.name for field in fields(Summary))


class Content:
    """A link's source and sink: those it was given, or else those that its settings ask for."""

    def __init__(self, settings: Settings, role: Role, source: Source | None, sink: Sink | None) -> None:
        self._sends, self._receives = role != "rx" and source is None, role != "tx" and sink is None
        self._settings, self._role = settings, role
        if self._sends and self._receives:
            _check_loop(settings)
        self.source: Source = CodedBitsSource(settings.code) if source is None else source
        self.sink: Sink = AnySink() if sink is None else sink
        self.is_users = source is not None or sink is not None
        self._held: dict[str, Any] | None = None
        self._file_source: payload.FileSource | None = None
        self._file_sink: payload.FileSink | None = None
        self._notices: list[str] = []
        self._opened: ExitStack | None = ExitStack()
        self._lock = threading.Lock()

    def open(self, overwrite: bool, to_recording: bool, finish: Callable[[], None]) -> None:
        """Open the files and sockets. `finish` is called when there is nothing left to receive."""
        settings, datagrams = self._settings, None
        if self._receives and settings.udp_out:
            datagrams = self._keep(payload.DatagramSink(settings.udp_out))
            self._notices.append(f"Forwarding datagrams to {datagrams.endpoint}.")
        if self._receives and settings.save:
            on_saved = None if datagrams else finish
            sink = payload.FileSink(settings.save, overwrite=overwrite, on_saved=on_saved)
            self._file_sink = self._keep(sink)
        if self._receives:
            self.sink = AnySink(self._file_sink, datagrams)
        if self._sends and settings.send:
            rounds = settings.rounds or self._default_rounds(to_recording)
            source = payload.FileSource(settings.send, settings.code, rounds=rounds)
            self.source = self._file_source = self._keep(source)
        if self._sends and settings.udp_in:
            self.source = listening = self._keep(payload.DatagramSource(settings.udp_in, settings.code))
            self._notices.insert(0, f"Listening for datagrams on {listening.endpoint}.")

    def _default_rounds(self, to_recording: bool) -> int | None:
        """None repeats the file until the link is stopped."""
        if self._settings.frames or self._settings.duration:
            return None
        if self._role == "link":
            return 1 if self._receives and not self._file_sink else LINK_ROUNDS
        return 1 if to_recording else None

    def _keep(self, end: AbstractContextManager[End]) -> End:
        """Hashing a large file takes a while, and the link may have been stopped meanwhile."""
        with self._lock, ExitStack() as late:
            kept = (self._opened or late).enter_context(end)
            if self._opened is None:
                raise Halted
            return kept

    def close(self) -> None:
        with self._lock:
            opened, self._opened = self._opened, None
        if opened:
            opened.close()

    @property
    def is_test(self) -> bool:
        return isinstance(self.source, CodedBitsSource)

    @property
    def is_live(self) -> bool:
        """Whether what is sent arrives by the clock, and is waited for at the other end."""
        return getattr(self.source, "CONTENT", None) == "datagrams"

    def warm_up(self, settings: Settings) -> None:
        """Load the kernels that will be needed. Only a link knows which code it is going to receive."""
        unknown = self._role == "rx" or not self._sends
        if unknown or settings.code != "none" or not self.is_test:
            framecode.warm_up()
            qam.warm_up()
        if self.is_users or self._file_source or self._file_sink:
            from transceiver.coding import erasure

            erasure.warm_up()

    def fill(self, format: FrameFormat, number: int, qam: int, code: str) -> tuple[Header, Bits] | None:
        """A source that was given keeps its own code."""
        if self._sends:
            self.source.code = code  # type: ignore[attr-defined]
        return self.source.fill(format, number, qam)

    def counts(self) -> dict[str, Any]:
        sent = self.source.counts() if hasattr(self.source, "counts") else {}
        heard = {} if self._role == "tx" else self.sink.counts() if self._held is None else self._held
        counts = sent | {name: value for name, value in heard.items() if value is not None}
        if "datagrams_refused" in counts:
            counts["datagrams_dropped"] = counts.get("datagrams_dropped", 0) + counts["datagrams_refused"]
        if self._file_source and self._file_sink and self._file_sink.saved:
            # The transmitter runs ahead of the receiver, by several rounds of a small file.
            counts["file_round"] = self._file_source.round_of(self._file_sink.last_frame)
            counts["file_bytes_sent"] = counts["file_bytes"]
        return {name: value for name, value in counts.items() if name in _REPORTED}

    def hold(self) -> None:
        """Start the counts again. The sink's stand still until `release`, since older frames still come."""
        if hasattr(self.source, "reset"):
            self.source.reset()
        self.release()
        self._held = self.sink.counts()

    def release(self) -> None:
        self.sink.reset()
        self._held = None

    def notices(self, over: bool) -> Iterator[str]:
        yield from self._notices
        unserved = self.sink.unserved if isinstance(self.sink, AnySink) else {}
        if "file" in unserved:
            yield Advice(
                "The frames carry a file; add --save PATH to keep it.",
                in_window="The frames carry a file; fill in Save to, to keep it.",
            )
        if "datagrams" in unserved:
            yield Advice(
                "The frames carry datagrams; add --udp-out PORT to pass them on.",
                in_window="The frames carry datagrams; fill in UDP out to pass them on.",
            )
        if self._file_sink and (over or self._file_sink.saved):
            yield from self._file_sink.outcome()


def _check_loop(settings: Settings) -> None:
    """A link takes only the frames that it sent itself."""
    if settings.save and not settings.send:
        raise InputError("a link hears only itself, so --save needs --send; or receive with oddm rx")
    if settings.udp_out and not settings.udp_in:
        raise InputError("a link hears only itself, so --udp-out needs --udp-in; or receive with oddm rx")
    if settings.udp_in and settings.udp_in == settings.udp_out:
        raise InputError("datagrams would go round for ever; give --udp-in and --udp-out different ports")
