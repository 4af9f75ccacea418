"""A few seconds of `oddm link`, as the user would run it."""

import tempfile
from pathlib import Path

from transceiver.acceptance.clip import Clip, cut
from transceiver.acceptance.rates import bursts_by_default
from transceiver.acceptance.report import Check, judged
from transceiver.acceptance.rig import Rig
from transceiver.link.link import Link
from transceiver.link.summary import Snapshot

MOST_BER = 1e-5
MOST_SAMPLES = 1 << 24
"""It is recorded, and this bounds the temporary file."""


def check_link(rig: Rig) -> tuple[Check, Clip | None, tuple[str, ...]]:
    """Also gives the link's notices. It closes the radio."""
    rate_hz, seconds = rig.settings.sample_rate_hz, rig.effort.link_s
    if not bursts_by_default(rig.radio, "link", rate_hz):
        seconds = min(seconds, MOST_SAMPLES / rate_hz)
    with tempfile.TemporaryDirectory(prefix="oddm-") as folder:
        meta = Path(folder, "link.sigmf-meta")
        with Link(rig.settings.replace(duration=seconds), radio=rig.radio, record=meta) as link:
            rig.wait(lambda: link.join(0))
        link.wait()
        snapshot = link.snapshot()
        return _judge(snapshot), cut(meta, rig.settings.frame_format.samples), snapshot.notices


def _judge(snapshot: Snapshot) -> Check:
    summary = snapshot.summary
    if not summary.frames_received:
        cause = snapshot.mismatch or "the notices say what to try"
        return judged(False, f"no frame arrived; {cause}", **summary.as_dict())
    text = f"{summary.frames_received:,} frames arrived, with {summary.bit_errors or 0:,} bit errors"
    text += f" in {summary.bits or 0:,}" + (
        f" at an SNR of {summary.snr_db:.0f} dB" if summary.snr_db else ""
    )
    counts = {
        "frames missed": summary.frames_missed,
        "frames that the computer had no time for": summary.frames_dropped,
        "overflows": summary.overflows,
        "underflows": summary.underflows,
    }
    losses = [f"{name}: {count:,}" for name, count in counts.items() if count]
    noisy = summary.ber is None or summary.ber > MOST_BER
    remedy = ["raise --tx-gain, or calibrate the radio"] if noisy and not losses else []
    return judged(not losses and not noisy, "; ".join([text, *losses, *remedy]), **summary.as_dict())
