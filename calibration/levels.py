"""Finding, from below, the gains at which a tone arrives strong and unclipped."""

from collections.abc import Callable

from calibration.errors import StepFailed
from calibration.probe import CLIPPED, NoTone, Probe
from calibration.tones import Capture

HEADROOM_DB = 10.0
"""How far under its highest gain a transmitter stays, unless it is told otherwise."""
TARGET_DBFS = -15.0

_FIRST_DB = 70.0
"""How far under its highest gain a transmitter begins."""
_BLIND_STEP_DB = 10.0
_STEP_DB = 20.0
_NEAR_DB = 2.0
_LOUDEST_NOISE_DBFS = -25.0
_LEAST_SNR_DB = 10.0


def settle_levels(
    probe: Probe, ceiling: float, keep_rx: bool, reach: float, progress: Callable[[str], None]
) -> None:
    """Leave the probe at good gains, and knowing its `shift`."""
    probe.set_gains(tx=min(ceiling, probe.range("tx")[1] - _FIRST_DB))
    capture = _first_tone(probe, ceiling, keep_rx, reach, progress)
    for _ in range(20):
        if not _adjust(probe, capture, ceiling, keep_rx):
            break
        progress(f"levelling: transmit gain {probe.gains['tx']:g} dB, receive gain {probe.gains['rx']:g} dB")
        capture = probe.capture()
    if capture.clipped:
        raise StepFailed(CLIPPED)
    if (snr := capture.level_dbfs - capture.noise_dbfs) < _LEAST_SNR_DB:
        raise StepFailed(
            f"the tone is too weak, at {snr:+.0f} dB against the noise; "
            "check the cable, use less attenuation, or raise --tx-gain"
        )


def _first_tone(
    probe: Probe, ceiling: float, keep_rx: bool, reach: float, progress: Callable[[str], None]
) -> Capture:
    raises_left = 0 if keep_rx else 1
    while True:
        before = dict(probe.gains)
        progress(f"listening for the tone at a transmit gain of {before['tx']:g} dB")
        try:
            probe.find(reach)
            return probe.capture()
        except NoTone:
            probe.set_gains(tx=min(before["tx"] + _BLIND_STEP_DB, ceiling))
            if probe.gains == before and raises_left:
                probe.set_gains(rx=before["rx"] + _STEP_DB)
                raises_left -= 1
            if probe.gains == before:
                raise


def _adjust(probe: Probe, capture: Capture, ceiling: float, keep_rx: bool) -> bool:
    """Move one gain towards the target, and say whether any moved."""
    before, short = dict(probe.gains), TARGET_DBFS - capture.level_dbfs
    if not capture.clipped and abs(short) <= _NEAR_DB:
        return False
    step = -_BLIND_STEP_DB if capture.clipped else min(short, _STEP_DB)
    # What clips while the tone is weak is not the tone, and only the receiver can help it.
    if not (capture.clipped and short > 0):
        probe.set_gains(tx=min(before["tx"] + step, ceiling))
    if probe.gains == before and not keep_rx:
        room = max(0.0, _LOUDEST_NOISE_DBFS - capture.noise_dbfs)
        probe.set_gains(rx=before["rx"] + min(step, room))
    return probe.gains != before
