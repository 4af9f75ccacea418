"""The scheme of each name in `WAVEFORMS`."""

from hw.errors import InputError
from transceiver.frame.format import DETECTORS, ESTIMATORS, FrameFormat
from transceiver.frame.oddm import OddmScheme
from transceiver.frame.ofdm import OfdmScheme
from transceiver.frame.otfs import OtfsScheme
from transceiver.frame.scheme import Scheme, SchemeMaker

SCHEMES: dict[str, SchemeMaker] = {
    "oddm": OddmScheme,
    "oddm-filtered": OddmScheme,
    "otfs": OtfsScheme,
    "ofdm": OfdmScheme,
}


def make_scheme(format: FrameFormat, detector: str = "ep", estimator: str = "tones") -> Scheme:
    for name, value, known in (("detector", detector, DETECTORS), ("estimator", estimator, ESTIMATORS)):
        if value not in known:
            raise InputError(f"unknown {name} {value!r}; choose from {', '.join(known)}")
    return SCHEMES[format.waveform](format, detector, estimator)
