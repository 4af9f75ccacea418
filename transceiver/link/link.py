"""A link, as a program holds it."""

import atexit
import threading
import warnings
import weakref
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import nullcontext
from dataclasses import fields
from functools import partial
from queue import SimpleQueue
from typing import Self

from hw.errors import InputError
from hw.radio import Radio
from hw.support.files import AnyPath
from transceiver.link.content import Content
from transceiver.link.feeds import Feed
from transceiver.link.pipeline import Pipeline
from transceiver.link.radios import same_radios
from transceiver.link.summary import Role, Snapshot, Summary
from transceiver.link.threads import Halted
from transceiver.link.verdict import missed_limit
from transceiver.modem.result import Frame
from transceiver.payload.ends import Sink, Source
from transceiver.settings import Settings

LIVE_SETTINGS = frozenset(
    {"qam", "code", "detector", "estimator", "tx_gain", "rx_gain", "channel", "speed", "snr", "on_grid"}
    | {"delay_spread", "doppler_spectrum", "feedback"}
)
"""What `Link.update` can change, along with the `ppm` in a simulated radio's address."""
ADDRESSES = frozenset({"radio", "tx_radio", "rx_radio"})
SHUT_DOWN_S = 5.0
"""How long an exception or the interpreter's exit waits for the radios to close."""


class Link:
    """A transmitter, a receiver or both, running in threads of their own. A link runs once.

    Only `wait`, reading `frames` and leaving a `with` block ever block, so a window's thread may
    call everything else.

    `radio` takes the place of those that the settings name, and is closed at the end. `record` names
    a SigMF recording of what is received. It and the settings' `save` and `export` may replace a file
    only with `overwrite`. `source` and `sink` take the place of those that the settings ask for, and
    stay open.
    """

    def __init__(
        self,
        settings: Settings,
        role: Role = "link",
        *,
        radio: Radio | None = None,
        record: AnyPath | None = None,
        overwrite: bool = False,
        source: Source | None = None,
        sink: Sink | None = None,
    ) -> None:
        if role not in ("link", "tx", "rx"):
            raise InputError(f"unknown role {role!r}; choose from link, tx, rx")
        if record is not None and role == "tx":
            raise InputError("a transmitter receives nothing to record; choose the role link or rx")
        self.settings, self.role = settings, role
        content = Content(settings, role, source, sink)
        self._pipeline = Pipeline(settings, role, content, radio, record, overwrite)
        self._updates: SimpleQueue[tuple[Settings, Future[None]] | None] = SimpleQueue()
        self._pipeline.crew.on_halt(partial(self._updates.put, None))
        self._over = threading.Event()
        self._lock = threading.Lock()

    def start(self) -> Self:
        """Open the radios, compile and stream, in the background. `wait` raises what goes wrong."""
        if self._pipeline.state != "idle":
            raise RuntimeError("a link runs once; make a new one")
        self._pipeline.state = "preparing"
        atexit.register(self._shut_down)
        threading.Thread(target=self._run, name="oddm-link", daemon=True).start()
        return self

    def stop(self) -> None:
        """Mute and end the run. Frames in flight are counted neither as received nor as missed."""
        self._pipeline.halt()

    def wait(self, timeout_s: float | None = None) -> Summary:
        """The summary, once the radios are closed. Raises the link's error, or `TimeoutError`."""
        if not self.join(timeout_s):
            raise TimeoutError("the link is still running")
        if error := self._pipeline.crew.error:
            raise error
        return self._pipeline.meters.summary()

    def join(self, timeout_s: float | None = None) -> bool:
        """Wait for the end, and say whether it has come. Never raises the link's error."""
        if self._pipeline.state == "idle":
            raise RuntimeError("the link has not been started")
        with nullcontext() if timeout_s == 0 else self._pipeline.feeds.reader_away():
            return self._over.wait(timeout_s)

    def frames(self, failed: bool = False) -> Iterator[Frame]:
        """Each frame as it arrives, until the link ends; then the link's error is raised, if it has one.

        A recording or the unpaced simulator waits for a slow reader. A real radio cannot, and the
        summary counts what the reader missed as `frames_unread`. With `failed`, frames also come whose
        preamble was seen and whose header was not.
        """
        if self.role == "tx":
            raise InputError("a transmitter receives no frames; choose the role link or rx")
        feed = self._pipeline.feeds.open(failed)
        self._pipeline.feeds.forget_early()
        self._pipeline.meters.watched[feed] = "frames_unread"
        frames = self._read(feed)
        weakref.finalize(frames, feed.abandon)
        return frames

    def _read(self, feed: Feed) -> Iterator[Frame]:
        try:
            self.join(0)  # It raises if the link has not been started.
            yield from feed
        finally:
            feed.abandon()
        self.wait()

    def snapshot(self) -> Snapshot:
        """The meters and the latest samples. It also serves after the end, and after an error."""
        return self._pipeline.snapshot()

    def reset(self) -> None:
        """Start every count again from zero."""
        self._pipeline.meters.reset()

    def needs_restart(self, settings: Settings) -> list[str]:
        """The names of the settings that differ and cannot change while the link runs."""
        live = LIVE_SETTINGS | ADDRESSES if same_radios(self.settings, settings) else LIVE_SETTINGS
        names = (field.name for field in fields(Settings) if field.name not in live)
        return [name for name in names if getattr(settings, name) != getattr(self.settings, name)]

    def update(self, settings: Settings) -> Future[None]:
        """Change settings while running, and count again from the first frame that is made with them.

        The future holds the `InputError` if a radio refuses a value; then nothing has changed, and the
        link runs on. It is cancelled if the link ends first.
        """
        if fixed := self.needs_restart(settings):
            raise InputError(f"{', '.join(fixed)} cannot change while the link runs; start a new link")
        applied: Future[None] = Future()
        with self._lock:
            if self._over.is_set():
                applied.cancel()
            else:
                self._updates.put((settings, applied))
        return applied

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._shut_down(None if kind is None else SHUT_DOWN_S)

    def _shut_down(self, timeout_s: float | None = SHUT_DOWN_S) -> None:
        self.stop()
        self.join(timeout_s)
        atexit.unregister(self._shut_down)

    def _run(self) -> None:
        self._pipeline.crew.guard(self._stream)
        self._pipeline.finish()
        atexit.unregister(self._shut_down)
        with self._lock:
            while not self._updates.empty():
                if request := self._updates.get():
                    request[1].cancel()
            self._over.set()

    def _stream(self) -> None:
        self._pipeline.prepare()
        while not self._updates.empty() and self._apply_next():
            pass
        self._pipeline.stream()
        while self._apply_next():
            pass

    def _apply_next(self) -> bool:
        """Wait for an update, and make it. False once the run has been halted."""
        if (request := self._updates.get()) is None:
            return False
        settings, applied = request
        if not applied.set_running_or_notify_cancel():
            return True
        try:
            self._pipeline.change(settings)
        except Halted:
            applied.set_exception(CancelledError())
        except Exception as error:
            applied.set_exception(error)
            if not isinstance(error, InputError):
                raise
        else:
            self.settings = settings
            applied.set_result(None)
        return True


def run_link(settings: Settings, role: Role = "link") -> Summary:
    """Run until the settings' `frames` or `duration`. Ctrl-C mutes the radio and is raised again.

    If the run goes beyond `max_ber` or `max_missed`, it warns, and the summary's `passed` is False.
    """
    with Link(settings, role) as link:
        summary = link.wait()
    if cause := missed_limit(summary, settings):
        warnings.warn(cause, RuntimeWarning, stacklevel=2)
    return summary
