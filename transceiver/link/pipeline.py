"""The parts of one run: setting them up in order, changing them, and taking them down."""

import random
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import replace
from functools import partial

from hw.errors import InputError
from hw.kernels.ahead import Compilers
from hw.radio import Radio
from hw.recording import Recording
from hw.support.files import AnyPath
from transceiver.blas import one_blas_thread
from transceiver.frame.header import NUMBERS
from transceiver.link.bursts import Repeater, check_repeatable, make_transmitter
from transceiver.link.content import Content
from transceiver.link.diagnosis import Diagnosis
from transceiver.link.emulation import Emulation
from transceiver.link.exporter import Exporter
from transceiver.link.feeds import Feeds
from transceiver.link.first_run import warm_up
from transceiver.link.gain import GainControl
from transceiver.link.level import Impulses
from transceiver.link.load import Load
from transceiver.link.meters import Meters
from transceiver.link.mismatch import UNREADABLE
from transceiver.link.notices import load_notices, none_come, notices
from transceiver.link.probe import try_radios
from transceiver.link.radios import Radios, UnfitRate
from transceiver.link.receiver import Receiver
from transceiver.link.recordings import Recorder
from transceiver.link.summary import Role, Snapshot, State, Summary
from transceiver.link.threads import Crew, Halted
from transceiver.link.traffic import Traffic
from transceiver.link.transmitter import Transmitter
from transceiver.plugins import Plugin
from transceiver.settings import Settings, usable_cores

ABANDON_S = 2.0
"""How long the end waits for a user's code that does not return."""
SILENT_FRAMES = 2
"""A receiver says so when its run ends with more than this many frames' time of nothing."""


class Pipeline:
    """One thread calls `prepare`, `stream`, any `change` and `finish`. Any may `snapshot` or `halt`."""

    def __init__(
        self,
        settings: Settings,
        role: Role,
        content: Content,
        radio: Radio | None,
        record: AnyPath | None,
        overwrite: bool,
    ) -> None:
        self.settings, self.role = settings, role
        self.state: State | None = "idle"
        """None while streaming."""
        self.crew, self._inquest = Crew(), Crew()
        self._content, self._given, self._record, self._overwrite = content, radio, record, overwrite
        self._traffic = Traffic(settings, role)
        self.meters = Meters(settings, role, content, self._traffic)
        self.feeds = Feeds(settings.frame_format.symbols)
        self.crew.on_halt(self.feeds.halt)
        self._runs_users_code = content.is_users or _has_plugin(settings)
        self._radios = Radios()
        self._load = Load(self._radios)
        self._emulation = Emulation(settings, self._radios)
        self._transmitter: Transmitter | Repeater | None = None
        self._receiver: Receiver | None = None
        self._recorder: Recorder | None = None
        self._exporter: Exporter | None = None
        self._gain: GainControl | None = None
        self._diagnosis: Diagnosis | None = None
        self._compilers = Compilers(usable_cores())
        self.crew.on_halt(self._compilers.halt)
        self._cleanup = ExitStack()
        self._stopping = threading.Event()

    def prepare(self) -> None:
        """Open the content and the radios, tune, and compile."""
        settings, crew, cleanup = self.settings, self.crew, self._cleanup
        cleanup.enter_context(self._compilers.progress)
        if settings.export and self.role != "tx":
            feed = self.feeds.open()
            self._exporter = Exporter(settings.export, settings, self._overwrite, feed)
            self.meters.watched[feed] = "frames_unexported"
        cleanup.callback(self._content.close)
        to_recording = self._given is not None and not (self._given.info.paced or self._given.info.simulated)
        crew.await_job("open", partial(self._content.open, self._overwrite, to_recording, crew.halt))
        radios = self._radios = Radios.open(settings, self.role, self._given)
        self._load = Load(radios)
        cleanup.callback(radios.close)
        self._configure(radios)
        check_repeatable(radios, self._content)
        self._emulation = emulation = Emulation(settings, radios)
        self.meters.emulation = emulation.fields
        if self._record is not None and (tuning := radios.rx_tuning):
            if radios.step(tuning) != 1:
                tuning = replace(tuning, sample_rate_hz=radios.rate_hz)
            self._recorder = Recorder(self._record, settings, tuning, self._overwrite, emulation.description)
            cleanup.callback(self._recorder.close)
            crew.on_halt(self._recorder.stop)
        self._compile(partial(self._warm_up, settings))
        cleanup.enter_context(one_blas_thread())

    def stream(self) -> None:
        """Probe, and start the threads. The crew is halted when they have done."""
        settings, crew, radios, traffic = self.settings, self.crew, self._radios, self._traffic
        receiver = None
        if radios.rx:
            impulses = Impulses.of(settings.frame_format)
            self._gain = gain = GainControl(radios, radios.rate_hz, settings.rx_gain is None, impulses)
            probe = try_radios(radios, gain, self._load, settings, self._content.is_test, crew)
            if self._emulation.noise:
                self._emulation.noise.begin_with(probe)
            if radios.rx_tuning and not radios.tx:  # A link's two ends have the same settings.
                self._diagnosis = Diagnosis(settings, radios.opened[0], radios.rx_tuning.sample_rate_hz)
            sink, alone = self._content.sink, not radios.tx or radios.bursts
            receiver = Receiver(
                settings,
                radios,
                sink,
                self.feeds,
                traffic,
                self.meters,
                self._recorder,
                gain,
                self._diagnosis,
                alone,
                self._emulation.noise,
            )
        transmitter = make_transmitter(settings, radios, self._content, traffic, self._emulation.fader)
        if self._exporter and not (self._stopping.is_set() or crew.halted):
            self._exporter.start(crew)
        if self._stopping.is_set() or crew.halted:
            raise Halted
        radios.start()
        crew.on_halt(radios.stop)
        traffic.start(radios, self._first_number())
        if isinstance(transmitter, Repeater):
            self._transmitter = transmitter
            transmitter.load()
        self.meters.start(settings, in_bursts=radios.burst_samples is not None)
        self._transmitter, self._receiver, self.state = transmitter, receiver, None
        if receiver:
            receiver.start(crew)
        if self._diagnosis:
            self._diagnosis.watch(crew)
        if transmitter:
            # A receiver that runs by the clock may be slow to begin, and would miss the first frames.
            ready = receiver.hearing if receiver and radios.rx and radios.rx.info.paced else None
            transmitter.start(crew, ready, done=None if receiver else crew.halt)

    def _first_number(self) -> int:
        """Where another link may be heard, test frames begin at a number that it will hardly have."""
        alone = self._given is None and self._radios.simulated
        if self.role != "link" or alone or self._content.is_users or not self._content.is_test:
            return 0
        return random.Random(None if self._radios.radiates else self.settings.seed).randrange(NUMBERS)

    def change(self, settings: Settings) -> None:
        """Take new live settings, and count from the first frame that is made with them."""
        old, gain = self.settings, self._gain
        new_detector = (settings.detector, settings.estimator) != (old.detector, old.estimator)
        self._runs_users_code |= _has_plugin(settings)
        if new_detector or settings.code != old.code:
            self._compile(partial(self._warm_up, settings))
        fading = self._emulation.draw(settings)
        with gain.changing if gain else nullcontext():
            self._radios.update(old, settings)
            if gain and (settings.rx_gain, settings.tx_gain) != (old.rx_gain, old.tx_gain):
                gain.look_again(automatic=settings.rx_gain is None and self._radios.paced)
        if self._receiver and (new_detector or settings.feedback != old.feedback):
            self._receiver.set_algorithms(settings)
        self.settings = settings
        self._emulation.change(settings, fading if self._transmitter is None else None)
        if isinstance(self._transmitter, Repeater):
            self._transmitter.change(settings.qam, settings.code, fading)
        with self._traffic.lock:  # No new frame may arrive before the count has begun.
            streams = self._transmitter if isinstance(self._transmitter, Transmitter) else None
            self.meters.reset(streams.change(settings.qam, settings.code, fading) if streams else None)

    def halt(self) -> None:
        """Mute and end the run, without waiting."""
        transmitter, radio = self._transmitter, self._radios.tx
        if transmitter and self.role == "tx" and radio and not radio.info.paced:
            transmitter.wind_up()  # A file should end on a whole frame.
        elif not self._stopping.is_set():
            self._stopping.set()
            self._inquest.halt()
            # Muting may take a radio a while.
            threading.Thread(target=self.crew.halt, name="oddm-stop", daemon=True).start()

    def finish(self) -> None:
        """Whatever has happened: stop the threads, and close all that was opened."""
        crew, paced = self.crew, self._radios.paced
        crew.halt()
        crew.join(ABANDON_S if self._runs_users_code else None)
        self.feeds.end()
        crew.guard(self.meters.stop)
        crew.guard(self._cleanup.close)
        if self._exporter:
            with one_blas_thread():
                self._exporter.finish(self._stopping, paced)
        if self._diagnosis and not crew.error:
            crew.guard(partial(self._last_look, self._diagnosis))
        self.state = "failed" if crew.error else "finished"

    def snapshot(self) -> Snapshot:
        # The state is read first and the summary last, so a snapshot that says the run is over is final.
        state, radios, gain = self.state, self._radios, self._gain
        transmitter, receiver = self._transmitter, self._receiver
        streaming: State = "sending" if receiver is None else "locked" if receiver.locked else "searching"
        over = state in ("finished", "failed")
        reception, summary = receiver.reception if receiver else None, self.meters.summary()
        sending = (gain and gain.probing) or (transmitter and not transmitter.finished and not over)
        cause, own_code = self._causes(summary, over)
        noisy = self._emulation.noise.latest if self._emulation.noise else None
        compiling = None if over else self._compilers.progress.text
        return Snapshot(
            state="compiling" if compiling else state or streaming,
            compiled=compiling,
            summary=summary,
            error=self.crew.error,
            on_air=bool(sending) and radios.radiates,
            tx_tuning=radios.tx_tuning,
            rx_tuning=radios.rx_tuning,
            tx_samples=transmitter.latest if transmitter else None,
            rx_samples=receiver.latest if receiver and noisy is None else noisy,
            converter_samples=receiver.latest if receiver and noisy is not None else None,
            # A fade's peak can pass for a burst at the converter. The frames know better.
            only_bursts_clip=bool(gain and gain.only_bursts_clip and summary.hit_time != 0),
            reception=reception,
            notices=tuple(dict.fromkeys(self._notices(summary, over, cause, own_code))),
            mismatch=cause,
        )

    def _causes(self, summary: Summary, over: bool) -> tuple[str | None, str | None]:
        """Why no frames come, if that is known; and how the user's own code loses some of those that do."""
        gain, receiver = self._gain, self._receiver
        if not (gain and receiver):
            return None, None
        waiting = none_come(gain, summary, over) or (over and not summary.frames_received)
        own_code = receiver.stopwatch.finding(bool(summary.frames_dropped or summary.overflows), waiting)
        if own_code and (waiting or not summary.frames_received):
            return own_code, None
        cause = self._diagnosis.finding if self._diagnosis else None
        if waiting and not summary.frames_received:
            cause = cause or self._emulation.drowned
        if self._load.losing and (cause or none_come(gain, summary, over)):
            cause = f"samples are being lost; {self._remedy()}"
        return cause, own_code

    def _notices(
        self, summary: Summary, over: bool, cause: str | None, own_code: str | None
    ) -> Iterator[str]:
        if own_code:
            yield f"Frames are being lost: {own_code}."
        yield from notices(self._radios, self._gain, summary, over and not self.crew.error, cause)
        if self._load.carried is not None or summary.overflows or summary.underflows:
            yield from load_notices(self._load, self._radios, summary, self._remedy())
        if (radio := self._radios.rx) and not (cause or self._load.losing):
            remedy = (
                "try another --freq" if radio.info.paced or radio.info.simulated else "record in another band"
            )
            yield from filter(None, [self.meters.interference_notice(over, remedy)])
        if over and self.role == "rx" and (silent := self._traffic.silent_frames) > SILENT_FRAMES:
            yield f"No frame arrived in the last {silent:,} frames' time; --max-missed counts those too."
        if summary.frames_unexported and not self.crew.error:
            yield "The export misses frames; use a faster disk or a .csv, or --record and export later."
        yield from self._emulation.notices()
        yield from self._content.notices(over)

    def _remedy(self) -> str:
        return self._load.remedy(self.settings, self._content.is_test)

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
            self.crew.on_halt(recording.stop)
            self._compile(partial(diagnosis.examine, lambda: self.crew.halted))
            if diagnosis.finding in (None, UNREADABLE):
                raise
            raise InputError(f"{recording.info.description}: {diagnosis.finding}") from error

    def _last_look(self, diagnosis: Diagnosis) -> None:
        """The crew has been halted by now, so this has one of its own, which only `halt` halts."""
        inquest = self._inquest
        with suppress(Halted):
            inquest.await_job("diagnose", partial(diagnosis.look, lambda: inquest.halted))
        if inquest.error:
            raise inquest.error

    def _warm_up(self, settings: Settings) -> None:
        warm_up(settings, self.role, self._radios, self._compilers)
        if self.crew.halted:
            return
        if self._exporter:
            self._exporter.warm_up()
        self._emulation.warm_up()
        self._content.warm_up(settings)

    def _compile(self, job: Callable[[], None]) -> None:
        """Run a job that may compile kernels, without making a stop wait for the compiler."""
        self.crew.await_job("compile", job)


def _has_plugin(settings: Settings) -> bool:
    return isinstance(settings.detector, Plugin) or isinstance(settings.estimator, Plugin)
