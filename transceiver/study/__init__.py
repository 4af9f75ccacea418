"""Error rates by simulation or through radios: sweeps, and the paper's results. See docs/sweeps.md."""

from typing import TYPE_CHECKING, Any

from hw import lazy_name

if TYPE_CHECKING:
    from transceiver.study.plan import Plan, plan_sweep
    from transceiver.study.radio_plan import plan_radio_sweep
    from transceiver.study.results import Results, load_results
    from transceiver.study.runner import run_sweep, watch_sweep

__all__ = ["Plan", "Results", "load_results", "plan_radio_sweep", "plan_sweep", "run_sweep", "watch_sweep"]

_HOMES = {
    "transceiver.study.plan": ("Plan", "plan_sweep"),
    "transceiver.study.results": ("Results", "load_results"),
    "transceiver.study.runner": ("run_sweep", "watch_sweep"),
    "transceiver.study.radio_plan": ("plan_radio_sweep",),
}


def __getattr__(name: str) -> Any:
    return lazy_name(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return __all__
