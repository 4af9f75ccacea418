"""Which detectors and estimators go with which frames. Nothing runs in the place of one that does not."""

from hw.errors import InputError
from transceiver.frame.format import FrameFormat
from transceiver.parts import DETECTORS, ESTIMATORS, part_named
from transceiver.plugins import Plugin, names_code


def check_pairing(format: FrameFormat, detector: str, estimator: str) -> None:
    for kind, name in (("detector", detector), ("estimator", estimator)):
        if names_code(name) and not isinstance(name, Plugin):
            raise InputError(f"the {kind} {name} is code, which no file can load; name it with --{kind}")
    if not isinstance(detector, Plugin):
        part_named(detector, DETECTORS, "detector")
    ours = None if isinstance(estimator, Plugin) else part_named(estimator, ESTIMATORS, "estimator")
    if not format.layout.has_pilot_block:
        waveform = format.waveform.upper()
        if isinstance(detector, Plugin):
            raise InputError(
                f"{waveform} has no delay-Doppler grid for --detector {detector}; run it on its own"
            )
        if not (ours and ours.on_comb):
            raise InputError(f"{waveform} has no pilot block for --estimator {estimator}; run it on its own")
    if ours and ours.pilot not in (None, format.pilot):
        raise InputError(f"--estimator {estimator} needs another pilot; add --pilot {ours.pilot}")
