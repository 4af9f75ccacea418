"""Level and noise against gain, where each side compresses, and the best pair of gains.

Every level is foretold from the one before it, and no step is taken that would pass `_LOUDEST_DBFS`.
Compression is read from the written amplitude, which is exact, as a radio's steps of gain are not.
"""

import math

import numpy as np

from calibration.bench import Bench
from calibration.errors import StepFailed
from calibration.probe import AMPLITUDE, NoTone, Probe, unclipped
from calibration.results import Plot, StepResult
from calibration.tones import Capture, db
from hw.corrections import Corrections

_PEAK = 0.7
"""The written amplitude of a frame's peaks, 11 dB over its RMS level."""
_LOUDEST_DBFS = -3.0
_LOUDEST_NOISE_DBFS = -25.0
_LINEAR_DB = 0.2
"""The most compression of the peaks that the best gains may have."""


class _Sweep:
    """A probe, and the level that it would give at any gains."""

    def __init__(self, bench: Bench, probe: Probe) -> None:
        self.probe, self._progress = probe, bench.progress
        self.home = dict(probe.gains)
        self._way_db = 0.0
        self.first = self.take(self.home["tx"], self.home["rx"])

    def foretell(self, tx: float, rx: float, amplitude: float = AMPLITUDE) -> float:
        return self._way_db + tx + rx + db(amplitude)

    def take(self, tx: float, rx: float, amplitude: float = AMPLITUDE) -> Capture:
        """A weak tone also corrects the forecast; a loud one may be compressed, and does not."""
        probe = self.probe
        probe.set_gains(tx, rx)
        self._progress(f"transmit gain {probe.gains['tx']:g} dB, receive gain {probe.gains['rx']:g} dB")
        capture = unclipped(probe.capture(amplitude))
        if amplitude <= AMPLITUDE:
            self._way_db = capture.level_dbfs - sum(probe.gains.values()) - db(amplitude)
        return capture

    def compression(self, tx: float, rx: float) -> float | None:
        """Of the peaks, in dB, or None if they would be too loud. They go on sounding into the next gains."""
        peak_dbfs = self.take(tx, rx, _PEAK / 4).level_dbfs + db(4)
        return None if peak_dbfs > _LOUDEST_DBFS else peak_dbfs - self.take(tx, rx, _PEAK).level_dbfs

    def rx_for(self, tx: float, peak_dbfs: float) -> float:
        """The receive gain that keeps the peaks at or under a level, if the receiver has one."""
        low, high = self.probe.range("rx")
        return min(max(math.floor(peak_dbfs - self.foretell(tx, 0, _PEAK)), low), high)


def measure_gain(bench: Bench) -> StepResult:
    path, result = bench.path("rx"), StepResult()
    with bench.probe(path) as probe:
        sweep = _Sweep(bench, probe)
        _against_receive_gain(sweep, result)
        peak_dbfs = _receive_compression(sweep, result)
        tx = sweep.home["tx"]
        if path.looped:
            tx = _transmit_compression(sweep, bench.ceiling(probe), result)
        else:
            bench.left_out["gain (transmit)"] = "it needs a radio that sends and receives at once"
        sweep.take(tx, sweep.rx_for(tx, peak_dbfs - 6))
        best = sweep.take(tx, sweep.rx_for(tx, peak_dbfs))
    for values, capture, gains in (
        (result.measured, sweep.first, sweep.home),
        (result.residual, best, probe.gains),
    ):
        values |= {"noise_dbfs": capture.noise_dbfs, "snr_db": capture.level_dbfs - capture.noise_dbfs}
        values |= {"rx_gain_db": gains["rx"]} | ({"tx_gain_db": gains["tx"]} if path.looped else {})
    pair = f"--tx-gain {probe.gains['tx']:g} " * path.looped + f"--rx-gain {probe.gains['rx']:g}"
    result.lines.append(
        f"best on this cable: {pair}; the tone is {result.measured['snr_db']:.1f} dB over the noise before, "
        f"{result.residual['snr_db']:.1f} after"
    )
    result.corrections = Corrections(
        best_tx_gain_db=probe.gains["tx"] if path.looped else None, best_rx_gain_db=probe.gains["rx"]
    )
    return result


def _against_receive_gain(sweep: _Sweep, result: StepResult) -> None:
    """Down from the starting gain, then up from it, with the transmitter turned down as much."""
    (low, high), home, probe = sweep.probe.range("rx"), sweep.home, sweep.probe
    points = {home["rx"]: (sweep.first.level_dbfs, sweep.first.noise_dbfs)}
    for step in (-10, 10):
        rx, capture = home["rx"], sweep.first
        while low < rx if step < 0 else rx < high:
            rx = min(max(rx + step, low), high)
            tx = max(min(home["tx"], home["tx"] + home["rx"] - rx), probe.range("tx")[0])
            loud = sweep.foretell(tx, rx) > _LOUDEST_DBFS - 6
            if step > 0 and (loud or capture.noise_dbfs + step > _LOUDEST_NOISE_DBFS):
                break
            if step < 0 and capture.level_dbfs + step < capture.noise_dbfs:
                break
            try:
                capture = sweep.take(tx, rx)
            except NoTone:
                break
            points[probe.gains["rx"]] = (
                capture.level_dbfs + home["tx"] - probe.gains["tx"],
                capture.noise_dbfs,
            )
    gains = sorted(points)
    levels, noises = np.array([points[gain] for gain in gains]).T
    result.lines.append(
        f"noise floor: {noises[0]:.1f} dBFS at a receive gain of {gains[0]:g} dB, "
        f"{noises[-1]:.1f} at {gains[-1]:g}"
    )
    curves = {"tone, at one TX gain": (gains, levels), "noise": (gains, noises)}
    result.plots.append(Plot("Gain: level and noise", "receive gain, dB", "dBFS", {**curves}, markers=True))


def _receive_compression(sweep: _Sweep, result: StepResult) -> float:
    """The level for a frame's peaks. The transmitter is turned down if the receiver can make up for it."""
    home = sweep.home
    spare = min(
        10.0, sweep.probe.range("rx")[1] - home["rx"], _LOUDEST_NOISE_DBFS - 5 - sweep.first.noise_dbfs
    )
    rx = home["rx"] + max(0.0, spare)
    tx = min(home["tx"], _LOUDEST_DBFS - 1.5 - sweep.foretell(0, rx, _PEAK))
    sweep.take(tx - 6, rx)
    weak = sweep.take(tx, rx, _PEAK / 8).level_dbfs
    levels, losses = [weak], [0.0]
    for rise in (6, 9, 12, 15, 18):
        if weak + rise > _LOUDEST_DBFS or losses[-1] >= 1:
            break
        levels.append(weak + rise)
        losses.append(levels[-1] - unclipped(sweep.probe.capture(_PEAK / 8 * 10 ** (rise / 20))).level_dbfs)
    sweep.take(tx, rx, _PEAK / 8)  # The loud tone must be seen to have ended before any gain rises.
    if (point := _crossing(levels, losses, 1.0)) is None:
        result.lines.append(
            f"receiver: compressed by {max(losses):z.2f} dB at {levels[-1]:.1f} dBFS, the loudest tried"
        )
    else:
        result.measured["rx_p1db_dbfs"] = point
        result.lines.append(f"receiver: compressed by 1 dB at {point:.1f} dBFS")
    curves = {"receiver": (levels, losses)}
    result.plots.append(
        Plot("Gain: receive compression", "level, dBFS", "loss, dB", {**curves}, markers=True)
    )
    linear = _crossing(levels, losses, _LINEAR_DB)
    return min(_LOUDEST_DBFS - 3, math.inf if linear is None else linear)


def _transmit_compression(sweep: _Sweep, ceiling: float, result: StepResult) -> float:
    """The highest gain at which the peaks are linear. The receiver is kept far below its own compression."""
    low, high = sweep.probe.range("tx")
    gains: list[float] = []
    losses: list[float] = []
    tx = max(low, min(sweep.home["tx"], ceiling - 6) - 6)
    quiet = min(-15.0, result.measured.get("rx_p1db_dbfs", math.inf) - 12)
    while not losses or (losses[-1] < 1 and gains[-1] < tx):
        rx = sweep.rx_for(tx, quiet)
        if sweep.foretell(tx, rx, _PEAK) > quiet + 6 or (loss := sweep.compression(tx, rx)) is None:
            break
        gains.append(tx)
        losses.append(loss)
        tx = min(ceiling, tx + (6 if loss < _LINEAR_DB / 4 else 2))
    if not gains:
        raise StepFailed("the tone is too loud at the lowest receive gain; add attenuation")
    if (point := _crossing(gains, losses, 1.0)) is None:
        result.lines.append(
            f"transmitter: peaks compressed by {max(0, *losses):.2f} dB at a gain of "
            f"{gains[-1]:g} dB, the highest tried"
        )
    else:
        result.measured["tx_p1db_dbfs"] = db(_PEAK) + point - high
        result.lines.append(f"transmitter: peaks compressed by 1 dB at a gain of {point:.1f} dB")
    curves = {"transmitter": (gains, losses)}
    result.plots.append(
        Plot("Gain: transmit compression", "transmit gain, dB", "loss, dB", {**curves}, markers=True)
    )
    linear = _crossing(gains, losses, _LINEAR_DB)
    return gains[-1] if linear is None else max(low, math.floor(linear))


def _crossing(levels: list[float], losses: list[float], limit: float) -> float | None:
    """Where a loss first reaches a limit. It grows as a power of the level, hence the logarithm."""
    over = next((index for index, loss in enumerate(losses) if loss >= limit), None)
    if over is None:
        return None
    if over == 0:  # Third-order distortion grows dB for dB of power.
        return levels[0] - 10 * math.log10(losses[0] / limit)
    pair = np.log([max(losses[over - 1], limit / 20), losses[over]])
    return float(np.interp(math.log(limit), pair, levels[over - 1 : over + 1]))
