"""Draws, weights, bounds and intervals against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from transceiver import Settings
from transceiver.coding.errors import ErrorCounts
from transceiver.study import Results, plan_sweep
from transceiver.study.draws import TILTS, Draw, awgn_ber, lean
from transceiver.study.paper.error_rates import lead, needed_snr
from transceiver.study.tally import Rate, Tally


def q(x):
    return special.ndtr(-x)


def rate_of(errors, bits):
    return sum((Rate.of(int(count), bits, 1.0) for count in errors), Rate())


@pytest.mark.parametrize("snr", [0.5, 10, 300])
def test_awgn_error_rates_are_the_textbooks(snr):
    assert awgn_ber(snr, 4) == pytest.approx(q(np.sqrt(snr)), rel=1e-4, abs=0)
    d = np.sqrt(snr / 5)
    assert awgn_ber(snr, 16) == pytest.approx((3 * q(d) + 2 * q(3 * d) - q(5 * d)) / 4, rel=1e-4, abs=0)
    d = np.sqrt(snr / 21)
    expected = (7 * q(d) + 6 * q(3 * d) - q(5 * d) + q(9 * d) - q(13 * d)) / 12
    assert awgn_ber(snr, 64) == pytest.approx(expected, rel=1e-4)


def test_weighted_deep_fades_give_the_diversity_formula_where_plain_draws_see_nothing(rng):
    means, snr = np.array([0.4, 0.3, 0.2, 0.1]), 300.0
    branches = means * snr / 2
    shares = [np.prod([b / (b - c) for c in branches if c != b]) for b in branches]
    expected = shares @ (1 - np.sqrt(branches / (1 + branches))) / 2
    draws = [lean(rng, means, TILTS * snr / 2) for _ in range(6000)]
    assert expected < 2e-7
    assert np.mean([w * q(np.sqrt(snr * p.sum())) for p, w in draws]) == pytest.approx(expected, rel=0.06)
    assert np.mean([w for _, w in draws]) == pytest.approx(1, abs=0.06)
    assert max(w for _, w in draws) <= len(TILTS)


def test_draws_have_unit_power_and_jakes_dopplers_and_ignore_the_waveform():
    plan = plan_sweep(
        Settings(profile="paper", channel="eva", speed=500, seed=3), snr=5, waveform="oddm,ofdm"
    )
    draws = [Draw(plan, plan.points[0], index) for index in range(400)]
    assert np.mean([np.sum(np.abs(draw.gains(0)) ** 2) for draw in draws]) == pytest.approx(1, abs=0.06)
    dopplers = np.concatenate([draw.dopplers for draw in draws]) * 7.68e6 / 2316.4
    assert stats.kstest(dopplers, stats.arcsine(-1, 2).cdf).pvalue > 0.01
    np.testing.assert_array_equal(Draw(plan, plan.points[1], 7).gains(999), draws[7].gains(999))


@pytest.mark.parametrize(("branches", "snr"), [(1, 30), (4, 30), (10**6, 9)])
def test_intervals_cover_the_truth_on_fading_channels(branches, snr, rng):
    bits, frames = 20_000, 100
    truth = np.mean(q(np.sqrt(snr * rng.gamma(branches, 1 / branches, 10**6))))
    covered = naive = 0
    for _ in range(200):
        errors = rng.binomial(bits, q(np.sqrt(snr * rng.gamma(branches, 1 / branches, frames))))
        low, high = rate_of(errors, bits).interval(frames, frames * bits)
        covered += low <= truth <= high
        naive += abs(errors.sum() - truth * frames * bits) < 2 * np.sqrt(errors.sum())
    assert covered >= 180
    assert naive < 60 or branches > 4


def test_without_fading_the_interval_is_near_poissons(rng):
    errors = rng.poisson(20, 500)
    low, high = rate_of(errors, 10**5).interval(500, 5 * 10**7, fades=False)
    assert (high - low) * 5e7 == pytest.approx(2 * 1.96 * np.sqrt(errors.sum()), rel=0.15)


@given(st.lists(st.integers(0, 100), min_size=1, max_size=30).filter(any))
def test_any_interval_holds_its_estimate(errors):
    rate = rate_of(errors, 100)
    low, high = rate.interval(len(errors), 100 * len(errors))
    assert 0 <= low <= rate.total / len(errors) <= high <= 1


def test_no_errors_is_an_upper_limit_on_bad_frames():
    def limits(channel, first_errors):
        results = Results.empty(plan_sweep(Settings(channel=channel), snr="0,9"))
        clean = [Tally.of_frame(ErrorCounts(1000, 0), 0)] * 99
        results.tallies = [sum(clean, Tally.of_frame(ErrorCounts(1000, n), 0)) for n in (first_errors, 0)]
        row = results.points[1]
        assert row["ber"] == row["ber_low"] == 0
        return row["ber_high"]

    bad_frames = stats.binomtest(0, 100).proportion_ci().high
    assert limits("awgn", 20) == pytest.approx(bad_frames / 1000)
    assert limits("eva", 20) == pytest.approx(bad_frames * 20 / 1000)
    assert limits("eva", 0) == pytest.approx(bad_frames / 2)


def test_a_lead_in_db_is_read_between_points():
    def curve(shift):
        rates = {snr: 10 ** (-(snr - shift) / 3) for snr in range(10, 30, 4)}
        return [
            {"snr_db": snr, "ber": r, "ber_low": r / 10**0.1, "ber_high": r * 10**0.1}
            for snr, r in rates.items()
        ]

    assert needed_snr(curve(0), 1e-6) == pytest.approx([18, 17.7, 18.3])
    spread = 0.3 * np.sqrt(2)
    assert lead(needed_snr(curve(0), 1e-6), needed_snr(curve(2), 1e-6)) == pytest.approx(
        [2, 2 - spread, 2 + spread]
    )
    assert needed_snr(curve(0), 1e-12) is None
