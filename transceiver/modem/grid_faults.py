"""The radios' own faults that only a detection shows, on the delay-Doppler grid's received symbols."""

from dataclasses import replace

import numpy as np

from transceiver.arrays import power
from transceiver.channel.observation import Observation
from transceiver.channel.taps import Estimate
from transceiver.clean.levels import pilot_levels
from transceiver.clean.phase import phase_of, wanders
from transceiver.detect.ep import Beliefs, unexplained
from transceiver.estimate.pilots import PilotBlocks
from transceiver.estimate.spurs import cancel_by_pilots, cancel_spurs, has_spur
from transceiver.frame.format import SAMPLES_PER_SYMBOL
from transceiver.modem.grid_cleaning import stream_residual
from transceiver.modem.scheme import Heard


def without_weak_spurs(heard: Heard, blocks: PilotBlocks, beliefs: Beliefs) -> Heard | None:
    """Spurs too weak to show beside the data still harm dense constellations. None if there are none.

    Wrong decisions hide most of such a spur and make lines of their own, so the pilots are asked first.
    """
    if not has_spur(beliefs.residual, blocks.format):
        return None
    symbols = heard.symbols.copy()
    likely = np.array([0.0, -heard.capture.offset * SAMPLES_PER_SYMBOL])  # Their leak, and our DC.
    if not cancel_by_pilots(symbols, blocks, pilot_levels(blocks.snapshots(symbols), 0.0).weak_taps, likely):
        cancel_spurs(symbols, blocks.format, beliefs.residual)
    return replace(heard, symbols=symbols)


def without_wander(
    blocks: PilotBlocks, heard: Heard, estimate: Estimate, observation: Observation, beliefs: Beliefs
) -> tuple[Heard, Estimate] | None:
    """The symbols turned back by their phase noise, and the noise that is left. None if there is none."""
    if beliefs.settled and beliefs.qam == 4:
        return None
    if not wanders(
        observation.received, beliefs.residual if beliefs.qam == 4 else unexplained(observation, beliefs)
    ):
        return None
    residual = stream_residual(blocks, heard.symbols, estimate, beliefs)
    phases = phase_of(heard.symbols, residual)
    symbols = heard.symbols * np.stack([np.cos(phases), -np.sin(phases)], axis=1).view(np.complex64).ravel()
    # Posterior means explain a part of the noise away, as much as their variance.
    noise = power(symbols - heard.symbols + residual) + beliefs.posterior_variance * estimate.channel.energy
    return replace(heard, symbols=symbols), Estimate(estimate.channel, noise)
