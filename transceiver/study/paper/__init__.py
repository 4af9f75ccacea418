"""The paper's results, and what it leaves open, as figures and tables. See docs/results.md."""

PARTS: dict[str, tuple[str, ...]] = {
    "pulse": (),
    "ambiguity": (),
    "matrix": (),
    "spectrum": (),
    "ber": ("paper",),
    "raviteja": ("raviteja",),
    "detectors": ("on-grid", "off-grid"),
    "pilots": ("off-grid.ep", "spread", "impulse", "threshold", "sync"),
    "baselines": ("spread", "baselines", "one-tap", "coded"),
    "peaks": (),
}
"""Each part, with how the names of the sweeps that it needs begin."""
