"""Measuring a radio's faults from its samples. docs/calibration.md describes the steps.

Its names are imported on first use, so that reading a command line loads neither NumPy nor Numba.
"""

from typing import TYPE_CHECKING, Any

from hw import lazy_name

if TYPE_CHECKING:
    from calibration.figures import save_report
    from calibration.plan import Plan
    from calibration.results import Plot, Report, StepResult
    from calibration.run import CalibrationRun, calibrate, stored_text

__all__ = [
    "CalibrationRun",
    "Plan",
    "Plot",
    "Report",
    "StepResult",
    "calibrate",
    "save_report",
    "stored_text",
]

_HOMES = {
    "calibration.figures": ("save_report",),
    "calibration.plan": ("Plan",),
    "calibration.results": ("Plot", "Report", "StepResult"),
    "calibration.run": ("CalibrationRun", "calibrate", "stored_text"),
}


def __getattr__(name: str) -> Any:
    return lazy_name(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return __all__
