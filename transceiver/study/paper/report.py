"""The function that makes each of the `PARTS`."""

from collections.abc import Mapping

from transceiver.study.paper import error_rates, pulse, sent
from transceiver.study.paper.part import Part
from transceiver.study.results import Results

_OF_SIGNALS = {
    "pulse": pulse.pulse,
    "ambiguity": pulse.ambiguity,
    "matrix": pulse.matrix,
    "spectrum": sent.spectrum,
    "peaks": sent.peaks,
}
_OF_SWEEPS = {
    "ber": error_rates.ber,
    "raviteja": error_rates.raviteja,
    "detectors": error_rates.detectors,
    "pilots": error_rates.pilots,
    "baselines": error_rates.baselines,
}


def make_part(name: str, sweeps: Mapping[str, Results]) -> Part:
    return _OF_SIGNALS[name]() if name in _OF_SIGNALS else _OF_SWEEPS[name](error_rates.Curves(sweeps))
