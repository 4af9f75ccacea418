"""The sweeps behind the figures. All share one seed, and so their channels."""

from dataclasses import replace
from typing import Any

from hw.sim.paths import load_paths
from transceiver.settings import Settings
from transceiver.study.bare import EXACT
from transceiver.study.plan import Plan, plan_sweep

QUICK_SHARE, QUICK_LEAST = 10, 10
PAPER = Settings(profile="paper", channel="eva", speed=500)
RAVITEJA = PAPER.replace(
    grid="512x128", freq="4G", speed=120, waveform="otfs", detector="mp", pilot="impulse"
)


def experiments(seed: int, full: bool) -> dict[str, Plan]:
    """By name. Sweeps whose names agree up to a dot belong to one set of curves."""

    def plan(settings: Settings, frames: int, snr: str, **options: Any) -> Plan:
        frames = frames if full else max(frames // QUICK_SHARE, QUICK_LEAST)
        options = {"deep_fades": True, "errors": 0} | options
        return plan_sweep(settings.replace(frames=frames, seed=seed), snr=snr, **options)

    def bare(
        waveform: str, detector: str, frames: int, snr: str, samples: int = 2, speed: str = "120,500"
    ) -> Plan:
        known = plan(PAPER.replace(on_grid=True), frames, snr, waveform=waveform, speed=speed, csi="known")
        return replace(known, detectors=(detector,), bare=samples)

    plans = {
        "paper-oddm.high": bare("oddm", "mp", 1000, "16:22:2"),
        "paper-otfs-exact.high": bare("otfs", EXACT, 1000, "16:22:2"),
        "paper-oddm.top": bare("oddm", "mp", 1000, "24", speed="120"),
        "paper-otfs-exact.top": bare("otfs", EXACT, 1000, "24", speed="120"),
        "paper-oddm.low": bare("oddm", "mp", 60, "2:14:4"),
        "paper-otfs-exact.low": bare("otfs", EXACT, 60, "2:14:4"),
        "paper-otfs": bare("otfs", "mp", 60, "2:26:4"),
        "paper-otfs-exact-8": bare("otfs", EXACT, 300, "18,20", 8, "500"),
        "paper-otfs-8": bare("otfs", "mp", 50, "26", 8, "500"),
    }
    rate = RAVITEJA.symbol_rate_hz
    whole_delays = tuple(
        replace(path, delay_s=round(path.delay_s * rate) / rate) for path in load_paths("eva")
    )
    pilots: dict[str, dict[str, Any]] = {"known": {"csi": "known"}}
    pilots |= {str(snr): {"pilot_snr": snr, "estimator": "threshold"} for snr in (45, 40)}
    for name, options in pilots.items():
        plans[f"raviteja-{name}"] = replace(plan(RAVITEJA, 100, "10,15,18", **options), paths=whole_delays)
        plans[f"raviteja-on-grid-{name}"] = plan(RAVITEJA.replace(on_grid=True), 100, "10,15,18", **options)

    impulse, snrs = PAPER.replace(pilot="impulse"), "6:22:4"
    return plans | {
        "on-grid": plan(PAPER.replace(on_grid=True), 120, snrs, detector="ep,mp,lmmse", csi="known"),
        "off-grid.ep": plan(PAPER, 120, snrs, detector="ep,lmmse", csi="known"),
        "off-grid.mp": plan(PAPER, 30, snrs, detector="mp", csi="known"),
        "spread": plan(PAPER, 120, snrs),
        "impulse": plan(impulse, 120, snrs),
        "threshold": plan(impulse, 120, snrs, estimator="threshold"),
        "sync": plan(PAPER, 120, snrs, sync=True, ppm=48),
        "baselines": plan(PAPER, 120, snrs, waveform="otfs,ofdm"),
        "one-tap": plan(PAPER, 120, snrs, waveform="ofdm", detector="lmmse"),
        "coded": plan(PAPER.replace(code="3/4"), 100, "6:14:2", waveform="oddm,otfs,ofdm"),
    }
