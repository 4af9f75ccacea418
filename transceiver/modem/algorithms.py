"""From the name of a detector or an estimator, or the user's function, to what the chain calls.

What the user's function returns is checked here, so that a mistake in it ends the run under its name.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from transceiver.arrays import Complexes, phasors
from transceiver.channel.observation import Observation
from transceiver.channel.taps import Estimate
from transceiver.estimate.doppler import ToneFit
from transceiver.estimate.pilots import PilotBlocks
from transceiver.parts import DETECTORS, ESTIMATORS, load, part_named
from transceiver.plugins import Plugin, PluginError, blamed
from transceiver.waveform.qam import SoftSymbols

Detector = Callable[[Observation, int, Complexes], SoftSymbols]
"""From the observation, the constellation and the grid's first cells, to the (rows, n) grid."""
Estimator = Callable[[PilotBlocks, Complexes, float], Estimate]
"""From the received symbols, and the Doppler around which aliases are to be taken."""

LEAST_VARIANCE = 1e-12
LARGEST_AXIS = 1e6
"""A detector that diverges is held to this, which changes no decision and keeps the EVM finite."""


def detector_named(name: str) -> Detector:
    if isinstance(name, Plugin):
        return partial(_detect, name)
    detector: Detector = load(part_named(name, DETECTORS, "detector").detect)
    return detector


def estimator_named(name: str) -> Estimator:
    if isinstance(name, Plugin):
        return partial(_estimate, name)
    estimator: Estimator = load(part_named(name, ESTIMATORS, "estimator").estimate)
    return estimator


def _detect(plugin: Plugin, observation: Observation, qam: int, known: Complexes) -> SoftSymbols:
    who, shape = f"the detector {plugin}", (observation.rows, observation.channel.n)
    function = plugin.function
    with blamed(f"{who} raised an error"):
        soft = function(replace(observation, received=observation.received.copy()), qam)
    if not isinstance(soft, SoftSymbols):
        raise PluginError(f"{who} returned {type(soft).__name__}; return SoftSymbols(values, variance)")
    values = _numbers(soft.values, np.complex64, who, "values")
    if values.shape != shape:
        raise PluginError(f"{who} returned values of shape {values.shape}; they must be (rows, N) = {shape}")
    axes = values.view(np.float32)
    np.clip(axes, -LARGEST_AXIS, LARGEST_AXIS, out=axes)
    variance = _variance(soft.variance, who, "variance")
    if variance.shape not in ((), (1,), shape, shape[1:], (1, 1), (shape[0], 1), (1, shape[1])):
        raise PluginError(f"{who} returned a variance of shape {variance.shape}; give a number, or {shape}")
    return SoftSymbols(values, np.maximum(np.broadcast_to(variance, shape), np.float32(LEAST_VARIANCE)))


def _estimate(plugin: Plugin, blocks: PilotBlocks, symbols: Complexes, centre: float) -> Estimate:
    who, snapshots = f"the estimator {plugin}", blocks.snapshots(symbols)
    (taps, times), function, shift = snapshots.shape, plugin.function, centre * blocks.format.m
    # The function takes the aliases around zero, so the centre is moved there for it.
    snapshots = snapshots * phasors(-shift * np.arange(times))
    with blamed(f"{who} raised an error"):
        fit = function(snapshots)
    if not isinstance(fit, tuple | list) or len(fit) != 3:
        raise PluginError(f"{who} returned {type(fit).__name__}; return (gains, dopplers, noise)")
    gains, dopplers = _numbers(fit[0], complex, who, "gains"), _numbers(fit[1], float, who, "dopplers")
    noise = _variance(fit[2], who, "noise")
    if dopplers.ndim != 1 or not dopplers.size or gains.shape != (taps, dopplers.size) or noise.ndim:
        raise PluginError(
            f"{who} returned the shapes {gains.shape}, {dopplers.shape} and {noise.shape}; "
            f"for P tones they must be ({taps}, P), (P,) and ()"
        )
    # Each gain that is fitted takes one snapshot's noise with it.
    error = float(noise) * np.count_nonzero(gains) / times
    return blocks.by_fit(ToneFit(gains, dopplers + shift, max(float(noise), LEAST_VARIANCE), error))


def _numbers(given: Any, kind: Any, who: str, name: str) -> np.ndarray:
    try:
        array = np.asarray(given)
        if np.iscomplexobj(array) and not np.issubdtype(kind, np.complexfloating):
            array = np.real_if_close(array, 1e-6)
        with np.errstate(over="ignore"):
            array = array.astype(kind, order="C", casting="same_kind")
    except (TypeError, ValueError, RuntimeError):
        raise PluginError(f"{who} returned {name} of the wrong type, not {np.dtype(kind).name}") from None
    if not np.isfinite(array).all():
        raise PluginError(f"{who} returned NaN or infinity in its {name}")
    return array


def _variance(given: Any, who: str, name: str) -> np.ndarray:
    variance = _numbers(given, np.float32, who, name)
    if (variance < 0).any():
        raise PluginError(f"{who} returned a negative {name}")
    return variance
