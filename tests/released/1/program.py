"""A user's program, written against release 1 with its own source and sink. Never adapt it to later code.

`python program.py` runs it all, in the current folder.
"""

import dataclasses
import socket
import time
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from hw import Block, RadioInfo, Recording, Scene, Tuning, open_radio
from transceiver import InputError, Link, Settings, SoftSymbols, map_bits
from transceiver.payload import (
    AnySink,
    CodedBitsSink,
    CodedBitsSource,
    DatagramSink,
    DatagramSource,
    FileSink,
    FileSource,
)

M, N, TAPS, ROWS, SPACING_HZ = 128, 32, 16, 97, 5e3
RATE_HZ, BIN_HZ = M * SPACING_HZ, SPACING_HZ / N
FRAMES, QAM, SNR_DB = 4, 16, 26
SMALL = Settings(grid=(M, N), seed=1, workers=2)

# Two steady paths, three symbols apart, at +2 and -1 Doppler bins.
POWERS, BINS = np.array([0.8, 0.2]), np.array([2, -1])
PATHS = f"delay_us,power_db,doppler_hz\n0,0,{2 * BIN_HZ}\n{3e6 / RATE_HZ},-6.0206,{-BIN_HZ}\n"


class OwnSource:
    """Random bits. It has nothing but `fill`, and ends the run itself."""

    def __init__(self):
        self.sent, self.formats = [], set()

    def fill(self, format, number, qam):
        if number == FRAMES:
            return None
        header, _ = CodedBitsSource().fill(format, number, qam)
        self.formats.add(format)
        self.sent.append(np.random.default_rng(number).integers(0, 2, format.content_bits(qam), np.uint8))
        return dataclasses.replace(header, number=number, content="file"), self.sent[-1]


class OwnSink:
    """Keeps every reception, and counts what it likes."""

    def __init__(self):
        self.taken, self.resets = [], 0

    def unpack(self, reception):
        return "unpacked", reception

    def take(self, unpacked):
        mark, reception = unpacked
        assert mark == "unpacked"
        self.taken.append(reception)

    def counts(self):
        return {"payload_bytes": 100 * len(self.taken), "not_in_the_summary": 1}

    def reset(self):
        self.resets += 1


def power(values):
    return float(np.mean(np.abs(values) ** 2))


def run(settings, **ends):
    with Link(settings, **ends) as link:
        return link.wait(120), link


def own_source_and_sink(waveform):
    Path("paths.csv").write_text(PATHS, encoding="utf-8")
    settings = SMALL.replace(waveform=waveform, qam=QAM, radio="sim:ideal", channel="paths.csv", snr=SNR_DB)
    source, sink = OwnSource(), OwnSink()
    summary, link = run(settings, source=source, sink=sink)

    assert (summary.frames_sent, summary.frames_received, summary.frames_missed) == (FRAMES, FRAMES, 0)
    assert (summary.payload_bytes, summary.bits, summary.ber) == (100 * FRAMES, None, None)
    assert [reception.header.number for reception in sink.taken] == list(range(FRAMES))
    assert_allclose(summary.snr_db, 10 * np.log10(np.mean([r.snr for r in sink.taken])))
    (format,) = source.formats
    assert format == settings.frame_format
    check_format(format, waveform)

    latest = link.snapshot().reception
    assert latest.header.number == FRAMES - 1
    for reception in (*sink.taken, latest):
        sent = source.sent[reception.header.number]
        check_header(reception.header)
        check_content(reception, sent)
        check_figures(reception, format)
        check_channel(reception.channel)
        (check_subcarriers if waveform == "ofdm" else check_grid)(reception, sent)

    link.reset()
    assert sink.resets == 1


def check_format(format, waveform):
    assert (format.m, format.n, format.cp, format.rolloff, format.q) == (M, N, 4, 0.25, 16)
    assert (format.waveform, format.pilot, format.rms) == (waveform, "spread", 0.2)
    assert (format.taps, format.pilot_rows, format.data_rows) == (TAPS, M - ROWS, ROWS)
    cells, symbols = (2976, 5120) if waveform == "ofdm" else (2848, 4639)
    assert (format.content_cells, format.content_bits(qam=64)) == (cells, 6 * cells)
    assert (format.symbols, format.samples) == (symbols, 2 * symbols)


def check_header(header):
    assert (header.qam, header.code, header.content) == (QAM, "none", "file")
    assert header == type(header)(header.number, QAM, "none", "file")
    assert header.cells().shape == (256,)
    assert_allclose(header.cells() ** 4, -1, atol=1e-5)


def check_content(reception, sent):
    content, symbols = reception.content, map_bits(sent, QAM)
    assert isinstance(content, SoftSymbols)
    assert content.values.shape == content.variance.shape == symbols.shape
    assert (content.values.dtype.kind, content.variance.dtype.kind) == ("c", "f")
    assert_array_equal(reception.symbols, content.values)
    assert (reception.bits.shape, reception.bits.dtype) == (sent.shape, np.uint8)
    assert np.mean(reception.bits != sent) < 1e-3
    assert_array_equal(content.bits(QAM), reception.bits)
    assert_array_equal(content.llrs(QAM) < 0, reception.bits)
    error = power(content.values - symbols)
    assert 0.5 < np.mean(content.variance) / error < 2
    assert_allclose([reception.evm, content.evm(QAM)], error**0.5, rtol=0.05)


def check_figures(reception, format):
    assert abs(10 * np.log10(reception.snr) - SNR_DB) < 2
    assert abs(reception.cfo_hz - POWERS @ BINS * BIN_HZ) < 0.15 * BIN_HZ
    assert isinstance(reception.start, int)
    assert abs(reception.start - reception.header.number * format.samples - 32) <= 16
    observation = reception.observation
    assert_array_equal(observation.channel.gains, reception.channel.gains)
    assert abs(10 * np.log10(observation.channel.energy / observation.noise) - SNR_DB) < 3


def check_channel(channel):
    """Its Dopplers are those left after the carrier's correction, so only their differences are known."""
    tones = len(channel.dopplers)
    assert (channel.m, channel.n, channel.dopplers.shape) == (M, N, (tones,))
    assert (channel.gains.shape, channel.gains.dtype.kind) == ((TAPS, tones), "c")
    by_tone = np.sum(np.abs(channel.gains) ** 2, axis=0)
    strong, weak = np.argsort(-by_tone)[:2]
    assert_allclose(by_tone[[strong, weak]] / channel.energy, POWERS, atol=0.05)
    assert_allclose((channel.dopplers[strong] - channel.dopplers[weak]) * M * N, 3, atol=0.1)
    first, second = np.argmax(np.abs(channel.gains[:, [strong, weak]]), axis=0)
    assert second - first == 3

    def turns(times):
        return np.exp(2j * np.pi * np.outer(channel.dopplers, times))

    starts = M * np.arange(N)
    taps = channel.at(times=starts + M / 2)
    assert_allclose(taps, channel.gains @ turns(starts + M / 2), atol=1e-5)
    assert_allclose(channel.period_turns, turns(starts), atol=1e-5)
    assert_allclose(channel.tap_energies, np.mean(np.abs(taps) ** 2, axis=1), atol=1e-5)
    assert_allclose(channel.energy, channel.tap_energies.sum(), rtol=1e-5)
    assert_allclose(channel.delay_doppler(), np.fft.fftshift(np.fft.fft(taps), axes=1) / N, atol=1e-5)
    shares = by_tone / by_tone.sum()
    assert_allclose(channel.mean_doppler * M * N, shares @ channel.dopplers * M * N, atol=0.05)
    assert_allclose(channel.change_rate, shares @ (2 * np.pi * channel.dopplers) ** 2, rtol=0.1)
    assert channel.centre == 0

    paths, left = channel.strongest_paths(most=5, negligible=0.0)
    assert (paths.gains.shape, paths.delays[0]) == ((5,), first)
    assert abs(paths.dopplers[0] - channel.dopplers[strong] * M * N) <= 0.55
    assert_allclose(np.sum(np.abs(paths.gains) ** 2) + left, channel.energy, rtol=1e-5)


def check_grid(reception, sent):
    """What was sent, through the channel, is what was observed, but for the noise."""
    observation, width = reception.observation, ROWS + TAPS - 1
    assert (observation.received.shape, observation.data_rows, reception.cells) == ((N, width), ROWS, None)
    grid = np.concatenate([reception.header.cells(), map_bits(sent, QAM)]).reshape(ROWS, N)
    periods = np.fft.ifft(grid, axis=1, norm="ortho").T
    times = M * np.arange(N)[:, None] + np.arange(width)
    taps = observation.channel.at(times.ravel()).reshape(TAPS, N, width)
    expected = sum(tap * np.pad(periods, ((0, 0), (i, TAPS - 1 - i))) for i, tap in enumerate(taps))
    assert 0.5 < power(observation.received - expected) / observation.noise < 2

    before = np.fft.fft(observation.received, axis=0).T.ravel()
    assert_allclose(reception.received, before / power(before) ** 0.5, atol=1e-4)


def check_subcarriers(reception, sent):
    """The observation holds each OFDM symbol in time, and `cells` the subcarriers in the order sent."""
    observation, cells = reception.observation, reception.cells
    assert (observation.received.shape, observation.data_rows) == ((N, M), M - TAPS + 1)
    symbols = np.concatenate([reception.header.cells(), map_bits(sent, QAM)])
    assert cells.shape == symbols.shape
    assert_allclose(reception.received, cells / power(cells) ** 0.5, atol=1e-4)

    # The places of docs/baselines.md.
    k = np.arange(M) - M // 2
    free = np.flatnonzero(np.tile((k % 5 != 2) & (k != 0), N))
    places = free[np.arange(len(free)) * 1997 % len(free)]
    subcarriers = np.fft.fftshift(np.fft.fft(observation.received, norm="ortho"), axes=1)
    assert_allclose(cells, subcarriers.ravel()[places], atol=1e-4)
    taps = observation.channel.at((M + TAPS) * np.arange(N) + M / 2)
    response = np.fft.fftshift(np.fft.fft(taps.T, M), axes=1).ravel()[places]
    assert power(cells - response * symbols) < 0.05 * power(cells)


def coded_bits():
    """A source that is given keeps its own code, and the sinks count as the link's own does."""
    settings = SMALL.replace(snr=5, frames=FRAMES)
    own, _ = run(settings.replace(code="2/3"))
    assert (own.bit_errors > 300, own.words, own.word_errors) == (True, 3 * FRAMES, 0)
    for sink in (CodedBitsSink(), AnySink()):
        given, _ = run(settings, source=CodedBitsSource("2/3"), sink=sink)
        for key in ("bits", "bit_errors", "ber", "coded_bits", "coded_bit_errors", "words", "wer"):
            assert sink.counts()[key] == getattr(given, key) == getattr(own, key), key
        sink.reset()
        assert sink.counts()["bits"] == 0


class Tap:
    """A user's sink around one of the package's, which gets its receptions from that user."""

    def __init__(self, inner):
        self.take, self.counts, self.reset, self._inner = inner.take, inner.counts, inner.reset, inner
        self.kinds = set()

    def unpack(self, reception):
        self.kinds.add((reception.header.content, reception.header.code))
        return self._inner.unpack(reception)


def a_file():
    content, calls = np.random.default_rng(1).bytes(3000), []
    Path("sent.bin").write_bytes(content)
    source = FileSource("sent.bin", "3/4", rounds=1)
    sink = FileSink("copy.bin", overwrite=True, on_saved=lambda: calls.append("saved"))
    tap = Tap(AnySink(file=sink, datagrams=None))
    summary, _ = run(SMALL.replace(qam=16), source=source, sink=tap)
    source.close()
    sink.close()
    assert (Path("copy.bin").read_bytes(), calls, tap.kinds) == (content, ["saved"], {("file", "3/4")})
    assert (sink.saved.name, sink.name, sink.complete.is_set()) == ("copy.bin", "sent.bin", True)
    assert (summary.file_complete, summary.file_bytes, summary.payload_bytes) == (True, 3000, 3000)


def a_file_that_nobody_takes():
    Path("sent.bin").write_bytes(bytes(3000))
    sink = AnySink()
    with FileSource("sent.bin") as source:
        summary, _ = run(SMALL.replace(frames=3), source=source, sink=sink)
    assert (dict(sink.unserved), summary.frames_received, summary.bits) == ({"file": 3}, 3, 0)


def datagrams():
    sent = [b"first", b"", bytes(range(256)) * 3]
    with socket.socket(type=socket.SOCK_DGRAM) as spare:
        spare.bind(("127.0.0.1", 0))
        port = spare.getsockname()[1]
    with DatagramSource(port, "1/2") as source, socket.socket(type=socket.SOCK_DGRAM) as user:
        user.bind(("127.0.0.1", 0))
        user.settimeout(60)
        for datagram in sent:
            user.sendto(datagram, source.endpoint)
        while source.counts()["datagrams_queued"] < len(sent):
            time.sleep(0.001)
        with DatagramSink(f"127.0.0.1:{user.getsockname()[1]}") as sink:
            summary, _ = run(SMALL.replace(frames=5), source=source, sink=sink)
        assert (summary.datagrams_sent, summary.datagrams_received, summary.datagrams_lost) == (3, 3, 0)
        assert [user.recv(2000) for _ in sent] == sent


class OwnRadio:
    """Only what `Radio` asks for. It keeps what is written, and plays what it was given."""

    info = RadioInfo("own", "1", "a user's radio", paced=False)
    overflows = underflows = 0

    def __init__(self, blocks=()):
        self.blocks, self.closed = list(blocks), False

    def configure(self, tx, rx):
        return tuple(tuning and dataclasses.replace(tuning, gain_db=0.0) for tuning in (tx, rx))

    def gain_range(self, direction):
        return 0.0, 0.0

    def set_gain(self, direction, gain_db):
        return 0.0

    def write(self, samples):
        self.blocks.append(samples.copy())

    def read(self):
        return Block(self.blocks.pop(0)) if self.blocks else None

    def start(self): ...

    def finish(self): ...

    def stop(self): ...

    def close(self):
        self.closed = True


def own_radio_and_a_recording():
    sender = OwnRadio()
    run(SMALL.replace(frames=3), role="tx", radio=sender)
    summary, link = run(SMALL, role="rx", radio=OwnRadio(sender.blocks), record="heard", overwrite=True)
    assert (summary.frames_received, summary.bit_errors, sender.closed) == (3, 0, True)
    assert (link.settings, link.role, link.snapshot().rx_tuning.sample_rate_hz) == (SMALL, "rx", 2 * RATE_HZ)
    with Recording("heard", swap_iq=True) as recording:
        assert recording.fields["grid"] == f"{M}x{N}"
        assert_allclose(recording.read().samples[:1000], 1j * sender.blocks[0][:1000].conj())


def steering():
    link = Link(SMALL).start()
    try:
        changed = SMALL.replace(qam=16, code="1/2", detector="lmmse", snr=30)
        assert (link.needs_restart(changed), link.needs_restart(SMALL.replace(grid="64x32"))) == (
            [],
            ["grid"],
        )
        with np.testing.assert_raises(InputError):
            link.update(SMALL.replace(waveform="ofdm"))
        link.update(changed).result(120)
        while not ((seen := link.snapshot()).reception and seen.reception.header.code == "1/2"):
            assert not link.join(0.001)
    finally:
        link.stop()
        link.wait(120)
    assert (seen.state, seen.error, seen.mismatch, seen.on_air) == ("locked", None, None, False)
    assert (seen.reception.header.qam, seen.clipping, link.snapshot().state) == (16, 0, "finished")
    assert (seen.tx_samples.dtype, seen.rx_samples.dtype) == (np.complex64, np.complex64)
    assert_allclose(seen.level_dbfs, 20 * np.log10(0.2), atol=1)


def the_simulators_truth():
    radio, tuning = open_radio("sim:ideal", Scene(seed=1)), Tuning(2e6, 2.4e9, 2e6)
    radio.configure(tuning, tuning)
    radio.start()
    radio.set_scene(Scene("epa", 120, seed=1, jakes_spectrum=False, fade_rate_hz=0, symbol_rate_hz=1e6))
    radio.set_ppm(3)
    assert radio.set_gain("rx", 30.2) == 30
    radio.write(np.full(20_000, 0.2, np.complex64))
    radio.finish()
    radio.read()
    fading = radio.air.fading
    radio.close()
    assert_allclose(np.multiply(fading.delays_s, 1e9), [0, 30, 70, 90, 110, 190, 410])
    assert_allclose(np.sum(fading.powers), 1)
    assert_allclose(np.abs(fading.gains(0.0)), np.abs(fading.gains(1.0)))
    assert_allclose(fading.energy(0, 1e-6, 0.25), abs(np.sum(fading.gains(0.0))) ** 2, rtol=0.1)


WAVEFORMS = ("oddm", "oddm-filtered", "otfs", "ofdm")
PARTS = (
    coded_bits,
    a_file,
    a_file_that_nobody_takes,
    datagrams,
    own_radio_and_a_recording,
    steering,
    the_simulators_truth,
)

if __name__ == "__main__":
    for waveform in WAVEFORMS:
        own_source_and_sink(waveform)
    for part in PARTS:
        part()
