"""The share of all code words sent that arrive under interference, and how fast the receiver then runs.

    python -m benchmarks.shared_band [ADDRESS_KEYS ...]

Each argument is one more row, such as `interferer=wifi.ci16,interferer_rate_hz=20M`.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import receiver
from benchmarks.cases import Case
from transceiver import Settings

FRAMES = 100
BASE = Settings(code="1/2", snr=20, seed=1, tx_radio="sim:ppm=5")
AT_SPEED = BASE.replace(qam=16, snr=22, channel="eva", speed=500)
DENSE = BASE.replace(qam=64, code="3/4", snr=30)
ROWS = {
    "bursts of 300 µs, 20 dB over, 2 % of the time": "burst_db=20,burst_duty=2%",
    "the same, 10 % of the time": "burst_db=20",
    "of 500 µs, 25 % of the time": "burst_db=20,burst_s=500us,burst_duty=25%",
    "clicks of 5 µs, 30 dB over, 0.1 % of the time": "click_db=30",
    "25 kHz in the band, 20 dB over": "narrow_db=20,narrow_width_hz=25k",
    "125 kHz in the band, 10 dB over": "narrow_db=10,narrow_width_hz=125k",
    "25 kHz, 20 dB over, hopping every 625 µs": "narrow_db=20,narrow_width_hz=25k,narrow_hop_s=625us",
    "200 kHz at +1 MHz, 35 dB over": "neighbour_db=35,neighbour_hz=1M,neighbour_width_hz=200k",
}
BOTH = "burst_db=20,narrow_db=20,narrow_width_hz=25k"
HARD = {
    "bursts 20 dB over, half of the time": (BASE, "burst_db=20,burst_duty=50%"),
    "64-QAM, 3/4, 30 dB: bursts 2 % of the time": (DENSE, "burst_db=20,burst_duty=2%"),
    "the same, 10 % of the time": (DENSE, "burst_db=20"),
}


def crowded(settings: Settings, keys: str, frames: int = FRAMES) -> Case:
    """The receive gain is low enough that only the bursts and clicks clip."""
    steady = "narrow_db" in keys or "neighbour_db" in keys
    gain = 5 if "neighbour_db" in keys else 15 if steady else 34
    address = ",".join(filter(None, ["sim:ppm=-5", keys]))
    return Case(settings.replace(rx_radio=address, rx_gain=gain), frames, settings.code)


def speed(case: Case) -> float:
    with TemporaryDirectory() as folder:
        recording = case.record(Path(folder, "crowded.sigmf-meta"))
        return receiver.receive(recording, None, "--profile", case.settings.profile)["real_time_factor"]


def main(more: list[str]) -> None:
    def row(name: str, settings: Settings, keys: str, timed: bool = True) -> None:
        shares = (
            crowded(settings.replace(waveform=w), keys).receive().arrived for w in ("oddm", "otfs", "ofdm")
        )
        timing = f"{speed(crowded(settings, keys, 3 * FRAMES)):6.1f}" if timed else ""
        print(f"  {name:58}{''.join(f'{share:8.1%}' for share in shares)}{timing}", flush=True)

    print(
        f"\nWords that arrive of {FRAMES} frames: ODDM, OTFS, OFDM; and ODDM's times real time on two cores"
    )
    for name, keys in (ROWS | dict(zip(more, more, strict=True))).items():
        row(name, BASE, keys)
    for profile in ("pluto", "paper", "narrow"):
        row(f"{profile}, 16-QAM on EVA at 500 km/h: clean air", AT_SPEED.replace(profile=profile), "", False)
        row("  bursts and a narrow signal", AT_SPEED.replace(profile=profile), BOTH)
    for name, (settings, keys) in HARD.items():
        row(name, settings, keys)


if __name__ == "__main__":
    main(sys.argv[1:])
