"""What calibration found of each radio: stored, and applied. docs/calibration.md describes the file."""

from hw.corrections.radio import CorrectedRadio, with_stored_corrections
from hw.corrections.store import calibration_path, load_calibration, store_corrections
from hw.corrections.values import Calibration, Corrections, Entry

__all__ = [
    "Calibration",
    "CorrectedRadio",
    "Corrections",
    "Entry",
    "calibration_path",
    "load_calibration",
    "store_corrections",
    "with_stored_corrections",
]
