import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from hw.resample import Resampler


def tone(frequency, positions):
    return np.exp(2j * np.pi * frequency * positions).astype(np.complex64)


@pytest.mark.parametrize("step", [1, 1 + 48e-6, 1 - 120e-6, 1 + 120e-6, 1.001, 0.3, 1.5625, 7.3])
@pytest.mark.parametrize("share", [0.01, -0.3, 7 / 16])
def test_a_tone_comes_out_at_the_stated_positions(step, share):
    frequency, delay = share / max(1, step), 3.4
    out = Resampler(step, delay).process(tone(frequency, np.arange(30_000)))
    assert len(out) == pytest.approx(30_000 / step, abs=25 / min(1, step))
    error = out - tone(frequency, np.arange(len(out)) * step - delay)
    assert abs(error[100:]).max() < 10 ** (-70 / 20)


@pytest.mark.parametrize("share", [9 / 16, 0.8, 1.3])
def test_what_would_alias_is_stopped(share):
    out = Resampler(3).process(tone(share / 3, np.arange(6000)))
    assert abs(out[50:]).max() < 10 ** (-70 / 20)


def test_a_whole_delay_is_exact():
    x = tone(0.49, np.arange(200))
    assert np.array_equal(Resampler(1, 7).process(x)[:100], np.r_[np.zeros(7), x[:93]])


@given(st.sampled_from([1.0001, 0.9999, 0.37, 2.5]), st.lists(st.integers(0, 2000), max_size=8))
@example(0.9999, [21])
def test_the_cut_of_the_input_does_not_matter(step, cuts):
    x = tone(0.1, np.arange(2000))
    resampler = Resampler(step)
    pieces = np.concatenate([resampler.process(piece) for piece in np.split(x, sorted(cuts))])
    np.testing.assert_allclose(pieces, Resampler(step).process(x), atol=2e-4)


def test_the_step_can_be_trimmed_without_a_break():
    resampler = Resampler(1)
    resampler.push(tone(0.2, np.arange(3000)))
    resampler.pull(1000)
    resampler.step = 1.0005
    np.testing.assert_allclose(resampler.pull(1000), tone(0.2, 1000 + 1.0005 * np.arange(1000)), atol=3e-4)
    with pytest.raises(ValueError, match="more pushed"):
        resampler.pull(1000)
