"""What a sweep through radios has to say beside its table."""

from transceiver.link.sounder import ENOUGH_DB
from transceiver.study.results import Results, Row, printable


def radio_lines(results: Results) -> list[str]:
    """Which radios it used, how they were set, and their calibration."""
    lines = []
    for setup in results.setups:
        same = setup.tx_radio == setup.rx_radio
        low, high = (f"{gain or 0:g}" for gain in (setup.tx_gains_db[0], setup.tx_gains_db[-1]))
        parts = [
            f"through {setup.tx_radio}" if same else f"from {setup.tx_radio} to {setup.rx_radio}",
            f"TX gain {low if low == high else f'{low} to {high}'} dB",
            setup.rx_gain_db is not None and f"RX gain {setup.rx_gain_db:g} dB",
            setup.bursts and "in bursts",
            not setup.calibration and "not calibrated",
        ]
        lines += [", ".join(part for part in parts if part), *setup.calibration]
    return list(dict.fromkeys(map(printable, lines)))


def falls_short(row: Row) -> bool:
    """Whether the radios' own SNR was below the point's, so that it got no noise."""
    asked_db, own_db = row["snr_db"], row.get("radio_snr_db")
    return asked_db is not None and own_db is not None and own_db < asked_db - ENOUGH_DB


def radio_warnings(results: Results) -> list[str]:
    found = []
    if short := [row for row in results.points if falls_short(row)]:
        own_db, asked_db = min(row["radio_snr_db"] for row in short), min(row["snr_db"] for row in short)
        found.append(
            f"the radios' own SNR is only {own_db:.1f} dB, so the points from {asked_db:g} dB up got no "
            "noise and are plotted at the SNR that they had; raise --tx-gain, or lower --snr."
        )
    if any(measured.shots_clipped for measured in results.measured):
        found.append("the received signal clipped; lower --rx-gain or --tx-gain, or add an attenuator.")
    return found
