"""Running a sweep through radios, in rounds.

In a round, each gain, speed and waveform sends one shot, all on the same draws of the channel. The waveform
that goes first changes from round to round. One shot serves every SNR and detector: its samples are kept, and
each point adds its own noise and receives them at its own pace while the radios are muted. So a slow
detector loses no frame.
"""

import dataclasses
import math
import secrets
import threading
from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from hw.errors import InputError, RadioError
from hw.sim.noise import Noise
from transceiver.blas import one_blas_thread
from transceiver.frame.format import SAMPLES_PER_SYMBOL
from transceiver.frame.header import NUMBERS
from transceiver.link.added_noise import with_noise
from transceiver.link.gain import CLIPPING
from transceiver.link.level import Level
from transceiver.link.threads import Crew
from transceiver.modem import modulator
from transceiver.modem.warm_up import warm_up
from transceiver.settings import Settings
from transceiver.study.desk import Desk, Heard
from transceiver.study.measured import Measured, Setup
from transceiver.study.plan import Plan, Point, check_loaded
from transceiver.study.radio_plan import desk_settings
from transceiver.study.results import Results
from transceiver.study.shot import (
    Shot,
    build_shot,
    draw_for,
    grid_sample,
    receive_shot,
    reference_format,
    round_frames,
)
from transceiver.study.tally import Tally
from transceiver.study.trial import framed_trial, guesses

POLL_S = 0.1
UNHEARD_DB = -30.0
"""The SNR that the bound and the simulation take for a shot whose reference was too weak to be found."""

Result = TypeVar("Result")


def advance_through_radios(
    results: Results, settings: Settings | None, workers: int | None = None
) -> Generator[None, None, None]:
    """Add to the results until they are finished, yielding several times a second. Any way out mutes."""
    plan, points = results.plan, results.plan.points
    assert plan.radios
    settings = desk_settings(plan, settings)
    settings = settings.replace(workers=workers or settings.workers)
    if results.finished:
        return
    check_loaded(plan)
    crew, number = Crew(), secrets.randbelow(NUMBERS)
    desk, run = Desk(settings, crew), partial(_in_background, crew, settings.worker_count)
    try:
        with one_blas_thread():
            yield from run([partial(_warm_up, plan)])
            _note_setup(results, *(yield from run([partial(desk.open, plan.radios.tx_gains_db)])))
            results.notices = desk.notices
            while places := _next_turn(results):
                point, first = points[places[0]], results.tallies[places[0]].frames
                indices = range(first, min(first + round_frames(plan), plan.frames))
                (shot,) = yield from run([partial(build_shot, plan, point, indices, number)])
                (heard,) = yield from run([partial(desk.take, shot, point.tx_gain_db)])
                number = shot.next_number
                if not heard.reading and point.tx_gain_db == plan.radios.tx_gains_db[-1]:
                    raise RadioError(_silence(heard))
                counts = yield from run(
                    [partial(_count, plan, points[i], indices, shot, heard) for i in places]
                )
                for i, (tally, measured) in zip(places, counts, strict=True):
                    results.tallies[i] += tally
                    results.measured[i] += measured
                yield
    finally:
        crew.halt()
        desk.close()
        results.notices = list(dict.fromkeys(results.notices + desk.notices))


def _in_background(
    crew: Crew, workers: int, jobs: Sequence[Callable[[], Result]]
) -> Generator[None, None, list[Result]]:
    """Yields until the jobs are done. Their threads keep nobody waiting who wants to stop."""
    waiting, done = list(enumerate(jobs))[::-1], {}

    def work() -> None:
        while not crew.halted:
            try:
                place, job = waiting.pop()
            except IndexError:
                return
            done[place] = job()

    for thread in [_started(partial(crew.guard, work)) for _ in range(min(workers, len(jobs)))]:
        thread.join(POLL_S)
        while thread.is_alive() and not crew.error:
            yield
            thread.join(POLL_S)
    if crew.error:
        raise crew.error
    return [done[place] for place in range(len(jobs))]


def _started(job: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=job, name="oddm-sweep", daemon=True)
    thread.start()
    return thread


def _warm_up(plan: Plan) -> None:
    """What runs while the radios stream must not have to compile."""
    modulator.warm_up(reference_format(plan))
    warm_up(reference_format(plan), Settings().detector, Settings().estimator)
    Level.warm_up()


def _note_setup(results: Results, setup: Setup) -> None:
    for earlier in results.setups[:1]:
        if (earlier.tx_radio, earlier.rx_radio) != (setup.tx_radio, setup.rx_radio):
            raise InputError(
                f"this sweep began with {earlier.tx_radio!r} sending to {earlier.rx_radio!r}, and other "
                "radios answer now; connect those, or begin a sweep under another name"
            )
    if setup not in results.setups:
        results.setups.append(setup)


def _next_turn(results: Results) -> list[int]:
    """The places of the points that share the next shot. The highest gain comes first."""
    plan, tallies = results.plan, results.tallies
    size, turns = round_frames(plan), dict[tuple[float, ...], list[int]]()
    for i, point in enumerate(plan.points):
        if results.share_done(tallies[i]) < 1:
            frames = tallies[i].frames
            waveform = (plan.waveforms.index(point.waveform) - frames // size) % len(plan.waveforms)
            turns.setdefault((frames, -(point.tx_gain_db or 0), point.speed_kmh, waveform), []).append(i)
    return turns[min(turns)] if turns else []


def _silence(heard: Heard) -> str:
    if heard.clipped > CLIPPING:
        return "no frame arrived, and the received signal is clipping; lower --rx-gain or --tx-gain"
    return "no frame arrived; check the cable or the antennas, and then raise --tx-gain or --rx-gain"


def _count(plan: Plan, point: Point, indices: range, shot: Shot, heard: Heard) -> tuple[Tally, Measured]:
    assert plan.radios
    samples, reading, format = heard.samples, heard.reading, shot.format
    reached_db = reading.snr_db if reading else UNHEARD_DB
    if reading and plan.radios.adds_noise:
        noise = Noise(np.random.SeedSequence([plan.seed, indices.start], spawn_key=[NUMBERS]))
        samples = with_noise(samples, noise, reading.lacking(point.snr_db))
        reached_db = min(reached_db, point.snr_db)
    reached = dataclasses.replace(point, snr_db=reached_db)
    middle = grid_sample(format) + format.m * format.n * SAMPLES_PER_SYMBOL / 2

    tally, snrs, simulated = Tally(), 0.0, Tally()
    for index, frame in zip(indices, receive_shot(plan, shot, samples, point.detector), strict=True):
        errors = frame.errors if frame and frame.errors else guesses(format.content_bits(plan.qam), plan.code)
        tally += Tally.of_frame(errors, draw_for(plan, reached, index).bound(middle), missed=frame is None)
        snrs += frame.snr if frame and frame.snr and math.isfinite(frame.snr) else 0.0
        if plan.radios.simulate:
            simulated += framed_trial(plan, reached, index)
    own = reading.signal / reading.noise if reading else 0.0
    return tally, Measured(float(snrs), int(bool(reading)), own, int(heard.clipped > CLIPPING), simulated)
