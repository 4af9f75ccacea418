import csv
import io
from dataclasses import replace

import pytest

from transceiver import Settings, Snapshot, Summary
from transceiver.views import trend as module
from transceiver.views.trend import Trend

SETTINGS = Settings()


def moment(wall_s, frames, errors, snr_db=10.0, state="locked"):
    summary = Summary(
        frames_received=frames,
        bits=1000 * frames,
        bit_errors=errors,
        snr_db=snr_db if frames else None,
        sample_rate_hz=2,
        symbol_rate_hz=1,
        wall_s=wall_s,
    )
    return Snapshot(state=state, summary=summary)


def follow(*steps):
    trend = Trend()
    for time_s, snapshot, count in steps:
        trend.add(time_s, snapshot, SETTINGS, count)
    return trend


def test_an_interval_holds_only_what_arrived_in_it():
    # Ten frames at an SNR of 10 and ten at 190 have a mean of 100.
    trend = follow(
        (0, moment(0.1, 0, 0), 1),
        (0.3, moment(0.4, 4, 1), 1),
        (0.5, moment(0.6, 10, 30), 1),
        (1.0, moment(1.1, 20, 30, snr_db=20), 1),
        (1.5, moment(1.6, 20, 30, snr_db=20, state="searching"), 1),
    )
    assert [(i.bits, i.ber) for i in trend.intervals] == [(10_000, 0.003), (10_000, 0), (0, None)]
    assert [i.snr_db for i in trend.intervals] == [pytest.approx(10), pytest.approx(22.79, abs=0.01), None]


def test_a_new_count_takes_nothing_from_the_old():
    trend = follow(
        (0, moment(5, 100, 900), 1),
        (0.2, moment(0.1, 2, 1), 2),
        (0.7, moment(0.6, 12, 3), 2),
    )
    assert [(i.count, i.bits, i.bit_errors) for i in trend.intervals] == [(2, 12_000, 3)]


def test_the_end_of_a_run_closes_its_last_interval():
    trend = follow((0, moment(0.1, 1, 1), 1), (0.1, moment(0.2, 3, 2, state="finished"), 1))
    assert [(i.bits, i.bit_errors) for i in trend.intervals] == [(3000, 2)]


def test_memory_is_bounded_and_recent_is_the_tail(monkeypatch):
    monkeypatch.setattr(module, "MOST_INTERVALS", 10)
    trend = follow(*((step / 2, moment(step + 1, step, 0), 1) for step in range(50)))
    assert len(trend.intervals) == 10
    assert [i.time_s for i in trend.recent(1)] == [23.5, 24, 24.5]


def test_a_name_from_the_air_stays_out_of_the_table():
    last = moment(0.1, 1, 0, state="finished")
    last = replace(last, summary=replace(last.summary, file_path="=1+1", file_bytes=7))
    table = follow((0, last, 1)).as_csv()
    assert ("=1+1" in table, next(csv.DictReader(io.StringIO(table)))["file_bytes"]) == (False, "7")


def test_the_table_leaves_empty_what_was_not_measured():
    trend = follow((0, moment(0.1, 0, 0), 1), (0.5, moment(0.6, 0, 0), 1), (1, moment(1.1, 2, 5), 1))
    first, second = csv.DictReader(io.StringIO(trend.as_csv()))
    assert (first["interval_ber"], first["interval_snr_db"], first["interval_bits"]) == ("", "", "0")
    assert (second["interval_ber"], second["frames_received"], second["qam"]) == ("0.0025", "2", "4")
