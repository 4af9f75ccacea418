"""A link's life, from opening the radios to giving them back."""

import atexit
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import fields, replace
from functools import partial
from queue import SimpleQueue
from typing import Self

from threadpoolctl import threadpool_limits

from hw.errors import InputError
from hw.files import AnyPath
from hw.jit import on_compile
from hw.radio import Radio
from hw.recording import Recording, RecordingSink
from transceiver.frame import demodulator, modulator
from transceiver.link.bursts import Repeater, make_transmitter
from transceiver.link.content import Content, Sink, Source
from transceiver.link.diagnosis import Diagnosis
from transceiver.link.gain import GainControl, Level
from transceiver.link.meters import Meters
from transceiver.link.mismatch import UNREADABLE
from transceiver.link.notices import notices
from transceiver.link.probe import set_starting_gain
from transceiver.link.radios import Radios, UnfitRate, same_radios
from transceiver.link.receiver import Receiver
from transceiver.link.recordings import Recorder
from transceiver.link.summary import Role, Snapshot, State, Summary
from transceiver.link.threads import Crew, Halted
from transceiver.link.transmitter import Transmitter
from transceiver.settings import Settings

LIVE_SETTINGS = frozenset(
    {"qam", "code", "detector", "tx_gain", "rx_gain", "channel", "speed", "snr", "on_grid"}
)
"""What `Link.update` can change, along with the `ppm` in a simulated radio's address."""
ADDRESSES = frozenset({"radio", "tx_radio", "rx_radio"})
SHUT_DOWN_S = 5.0
"""How long an exception or the interpreter's exit waits for the radios to close."""


class Link:
    """A transmitter, a receiver or both, running in threads of their own. A link runs once.

    Only `wait` and leaving a `with` block ever block, so a window's thread may call everything else.

    `radio` takes the place of those that the settings name, and is closed at the end. `record` names
    a SigMF recording of what is received. It and the settings' `save` may replace a file only with
    `overwrite`. `source` and `sink` take the place of those that the settings ask for, and stay open.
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
        self._radio, self._record, self._overwrite = radio, record, overwrite
        self._content = Content(settings, role, source, sink)
        self._meters = Meters(settings, role, self._content)
        self._transmitter: Transmitter | Repeater | None = None
        self._gain: GainControl | None = None
        self._receiver: Receiver | None = None
        self._diagnosis: Diagnosis | None = None
        self._state: State | None = "idle"  # None while streaming
        self._crew, self._inquest = Crew(), Crew()
        self._updates: SimpleQueue[tuple[Settings, Future[None]] | None] = SimpleQueue()
        self._crew.on_halt(partial(self._updates.put, None))
        self._stopping = threading.Event()
        self._over = threading.Event()
        self._lock = threading.Lock()

    def start(self) -> Self:
        """Open the radios, compile and stream, in the background. `wait` raises what goes wrong."""
        if self._state != "idle":
            raise RuntimeError("a link runs once; make a new one")
        self._state = "preparing"
        atexit.register(self._shut_down)
        threading.Thread(target=self._run, name="oddm-link", daemon=True).start()
        return self

    def stop(self) -> None:
        """Mute and end the run. Frames in flight are counted neither as received nor as missed."""
        transmitter, radios = self._transmitter, self._meters.radios
        if transmitter and self.role == "tx" and radios.tx and not radios.tx.info.paced:
            transmitter.wind_up()  # A file should end on a whole frame.
        elif not self._stopping.is_set():
            self._stopping.set()
            self._inquest.halt()
            # Muting may take a radio a while, and the caller is not to wait for it.
            threading.Thread(target=self._crew.halt, name="oddm-stop", daemon=True).start()

    def wait(self, timeout_s: float | None = None) -> Summary:
        """The summary, once the radios are closed. Raises the link's error, or `TimeoutError`."""
        if not self.join(timeout_s):
            raise TimeoutError("the link is still running")
        if self._crew.error:
            raise self._crew.error
        return self._meters.summary()

    def join(self, timeout_s: float | None = None) -> bool:
        """Wait for the end, and say whether it has come. Never raises the link's error."""
        if self._state == "idle":
            raise RuntimeError("the link has not been started")
        return self._over.wait(timeout_s)

    def snapshot(self) -> Snapshot:
        """The meters and the latest samples. It also serves after the end, and after an error."""
        # The state is read first and the summary last, so a snapshot that says the run is over is final.
        state = self._state
        transmitter, receiver, radios = self._transmitter, self._receiver, self._meters.radios
        streaming: State = "sending" if receiver is None else "locked" if receiver.locked else "searching"
        over = state in ("finished", "failed")
        reception, summary = self._meters.reception, self._meters.summary()
        probing = self._gain is not None and self._gain.probing
        sending = probing or (transmitter is not None and not transmitter.finished and not over)
        mismatch = self._diagnosis.finding if self._diagnosis else None
        return Snapshot(
            state=state or streaming,
            summary=summary,
            error=self._crew.error,
            on_air=sending and radios.radiates,
            tx_tuning=radios.tx_tuning,
            rx_tuning=radios.rx_tuning,
            tx_samples=transmitter.latest if transmitter else None,
            rx_samples=receiver.latest if receiver else None,
            reception=reception,
            notices=(*notices(radios, self._gain, summary, over, mismatch), *self._content.notices(over)),
            mismatch=mismatch,
        )

    def reset(self) -> None:
        """Start every count again from zero."""
        self._meters.reset()

    def needs_restart(self, settings: Settings) -> list[str]:
        """The names of the settings that differ and cannot change while the link runs."""
        live = LIVE_SETTINGS | ADDRESSES if same_radios(self.settings, settings) else LIVE_SETTINGS
        names = (field.name for field in fields(Settings) if field.name not in live)
        return [name for name in names if getattr(settings, name) != getattr(self.settings, name)]

    def update(self, settings: Settings) -> Future[None]:
        """Change settings while running, and then `reset`.

        The future holds the `InputError` if a radio refuses a value, and the link runs on. It is
        cancelled if the link ends first.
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
        cleanup = ExitStack()
        self._crew.guard(partial(self._stream, cleanup))
        self._crew.halt()
        self._crew.join()
        self._meters.stop()
        self._crew.guard(cleanup.close)
        if self._diagnosis and not self._crew.error:
            self._crew.guard(partial(self._last_look, self._diagnosis))
        atexit.unregister(self._shut_down)
        with self._lock:
            while not self._updates.empty():
                if request := self._updates.get():
                    request[1].cancel()
            self._state = "failed" if self._crew.error else "finished"
            self._over.set()

    def _last_look(self, diagnosis: Diagnosis) -> None:
        """The crew has been halted by now, so this has one of its own, which only `stop` halts."""
        inquest = self._inquest
        with suppress(Halted):
            inquest.await_job("diagnose", partial(diagnosis.look, lambda: inquest.halted))
        if inquest.error:
            raise inquest.error

    def _configure(self, radios: Radios) -> None:
        try:
            if radios.simulated:
                self._compile(partial(radios.configure, self.settings))  # The simulator has kernels too.
            else:
                radios.configure(self.settings)
        except UnfitRate as error:
            if not isinstance(recording := radios.opened[0], Recording):
                raise
            diagnosis = Diagnosis(self.settings, recording, recording.sample_rate_hz)
            self._crew.on_halt(recording.stop)
            self._compile(partial(diagnosis.examine, lambda: self._crew.halted))
            if diagnosis.finding in (None, UNREADABLE):
                raise
            raise InputError(f"{recording.info.description}: {diagnosis.finding}") from error

    def _stream(self, cleanup: ExitStack) -> None:
        settings, crew = self.settings, self._crew
        cleanup.callback(self._content.close)
        to_recording = isinstance(self._radio, RecordingSink)
        crew.await_job("open", partial(self._content.open, self._overwrite, to_recording, crew.halt))
        radios = self._meters.radios = Radios.open(settings, self.role, self._radio)
        cleanup.callback(radios.close)
        self._configure(radios)
        recorder = None
        if self._record is not None and radios.rx_tuning:
            tuning = radios.rx_tuning
            if radios.step(tuning) != 1:
                tuning = replace(tuning, sample_rate_hz=radios.rate_hz)
            recorder = Recorder(self._record, settings, tuning, self._overwrite)
            cleanup.callback(recorder.close)
            crew.on_halt(recorder.stop)
        self._compile(partial(self._warm_up, settings))
        cleanup.enter_context(threadpool_limits(1))
        transmitter, receiver = make_transmitter(settings, radios, self._content, self._meters), None
        if radios.rx:
            self._gain = gain = GainControl(radios, radios.rate_hz, automatic=settings.rx_gain is None)
            set_starting_gain(gain, radios, settings, crew)
            alone = not radios.tx or radios.bursts
            if radios.rx_tuning and not radios.tx:  # A link's two ends have the same settings.
                self._diagnosis = Diagnosis(settings, radios.opened[0], radios.rx_tuning.sample_rate_hz)
            receiver = Receiver(
                settings, radios.rx, self._content.sink, self._meters, recorder, gain, self._diagnosis, alone
            )
        if self._stopping.is_set() or crew.halted:
            return
        radios.start()
        crew.on_halt(radios.stop)
        self._meters.start()
        self._transmitter, self._receiver, self._state = transmitter, receiver, None
        if receiver:
            receiver.start(crew)
        if self._diagnosis:
            self._diagnosis.watch(crew)
        if transmitter:
            # A receiver that runs by the clock may be slow to begin, and would miss the first frames.
            ready = receiver.hearing if receiver and radios.rx and radios.rx.info.paced else None
            transmitter.start(crew, ready, done=None if receiver else crew.halt)
        while request := self._updates.get():
            self._apply(*request)

    def _update_radios(self, settings: Settings) -> None:
        radios, gain, old = self._meters.radios, self._gain, self.settings
        with gain.changing if gain else nullcontext():
            radios.update(old, settings)
            if gain and (settings.rx_gain, settings.tx_gain) != (old.rx_gain, old.tx_gain):
                gain.look_again(automatic=settings.rx_gain is None and radios.paced)

    def _apply(self, settings: Settings, applied: Future[None]) -> None:
        if not applied.set_running_or_notify_cancel():
            return
        try:
            new_detector = settings.detector != self.settings.detector
            if new_detector or settings.code != self.settings.code:
                self._compile(partial(self._warm_up, settings))
            self._update_radios(settings)
            if self._receiver and new_detector:
                self._receiver.set_detector(settings)
            if self._transmitter:
                self._transmitter.coding = settings.qam, settings.code
        except Halted:
            applied.set_exception(CancelledError())
        except Exception as error:
            applied.set_exception(error)
            if not isinstance(error, InputError):
                raise
        else:
            self.settings = settings
            self.reset()
            applied.set_result(None)

    def _warm_up(self, settings: Settings) -> None:
        if self.role != "rx":
            modulator.warm_up(settings.frame_format)
        if self.role != "tx":
            demodulator.warm_up(settings.frame_format, settings.detector)
            Level.warm_up()
        self._content.warm_up(settings)

    def _compile(self, job: Callable[[], None]) -> None:
        """Run a job that may compile kernels, without making a stop wait for the compiler."""
        before = self._state

        def watched() -> None:
            with on_compile(self._show_compiling):
                job()

        self._crew.await_job("compile", watched)
        self._state = before

    def _show_compiling(self) -> None:
        with self._lock:
            if not self._crew.halted:
                self._state = "compiling"


def run_link(settings: Settings, role: Role = "link") -> Summary:
    """Run until the settings' `frames` or `duration`. Ctrl-C mutes the radio and is raised again."""
    with Link(settings, role) as link:
        return link.wait()
