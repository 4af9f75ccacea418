"""The waveform against the equations of Lin and Yuan."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.signals import error_db, noise, textbook_pulse
from transceiver import InputError, Waveform
from transceiver.waveform.pulse import raised_cosine, root_raised_cosine
from transceiver.waveform.relation import GridPaths, channel_matrix


def paper_waveform(w, grid):
    """x_cp(t), term by term: every row, every subcarrier, every pulse of the train. Time is in symbols."""
    t = (np.arange(w.length) - w.origin) / w.samples_per_symbol
    x = np.zeros(w.length, complex)
    for m in range(w.m):
        for pulse in range(-1 if m >= w.m - w.cp else 0, w.n):
            near = np.flatnonzero(np.abs(t - m - pulse * w.m) <= w.q + 1e-9)
            a = textbook_pulse(t[near] - m - pulse * w.m, w.rolloff) / np.sqrt(w.n * w.samples_per_symbol)
            turns = np.exp(2j * np.pi * np.outer(t[near] - m, np.arange(w.n)) / (w.m * w.n))
            x[near] += a * np.sum(turns * grid[m], axis=1)  # BLAS's threads would stall on a busy machine.
    return x


@pytest.mark.parametrize(
    "w",
    [
        Waveform(m=512, n=64, cp=24, rolloff=0.25, q=16, samples_per_symbol=2),
        Waveform(50, 7, 5, 0.35, 8, 3),
        Waveform(64, 16, 0, 0.25, 8, 4),
        Waveform(12, 5, 12, 0.5, 16, 2),
    ],
)
def test_modulate_is_the_papers_waveform(w, rng):
    grid = noise(rng, w.m, w.n)
    assert error_db(w.modulate(grid), paper_waveform(w, grid)) < -80


def test_filtered_form_is_the_digital_sequence_through_the_pulse(rng):
    w, grid = Waveform(128, 32, 6, filtered=True), noise(rng, 128, 32)
    sequence = np.fft.ifft(grid, axis=1, norm="ortho").T.ravel()
    impulses = np.zeros(2 * (len(sequence) + 6), complex)
    impulses[::2] = np.concatenate([sequence[-6:], sequence])
    expected = np.convolve(impulses, textbook_pulse(np.arange(-32, 33) / 2, 0.25) / np.sqrt(2))
    assert error_db(w.modulate(grid), expected) < -80
    assert -39 < error_db(Waveform(128, 32, 6).modulate(grid), expected) < -35


def test_orthogonality_lemma():
    """The ambiguity function of u(t) is δ(m) δ(n), for all |m| < M and |n| < N."""
    w, cell = Waveform(128, 8), np.zeros((128, 8))
    cell[0, 0] = 1
    u = np.pad(w.modulate(cell), 2 * w.m)
    t = (np.arange(len(u)) - w.origin - 2 * w.m) / 2
    for m in range(1 - w.m, w.m):
        dopplers = np.arange(1 - w.n, w.n)
        ambiguity = np.exp(-2j * np.pi * np.outer(dopplers, t - m) / (w.m * w.n)) @ (u * np.roll(u, 2 * m))
        # Where the pulses of neighbouring periods overlap, the paper's proof is an approximation.
        limit = 5e-4 if abs(m) <= w.m - 2 * w.q else 1e-3
        np.testing.assert_allclose(ambiguity, (dopplers == 0) * (m == 0), atol=limit)


@given(st.integers(64, 200), st.integers(1, 40), st.integers(0, 20), st.integers(2, 4), st.booleans())
def test_matched_filter_returns_the_grid(m, n, cp, samples_per_symbol, filtered):
    w = Waveform(m, n, cp, samples_per_symbol=samples_per_symbol, filtered=filtered)
    grid = noise(np.random.default_rng(m), m, n)
    assert error_db(w.demodulate(w.modulate(grid)), grid) < -45


def test_matched_filter_is_the_modulators_adjoint(rng):
    w = Waveform(40, 6, q=8)
    grid, samples = noise(rng, 40, 6), noise(rng, w.length)
    expected = np.vdot(paper_waveform(w, grid), samples)
    assert np.vdot(grid, w.demodulate(samples)) == pytest.approx(expected, rel=1e-3)


def test_input_output_relation_with_wrapped_rows(rng):
    w = Waveform(512, 16, 24)
    paths = GridPaths(noise(rng, 4), np.array([0, 3, 11, 24]), np.array([1, -2, 0, 3]))
    grid = noise(rng, w.m, w.n)
    x = np.pad(w.modulate(grid), (0, 48))
    t = (np.arange(len(x)) - w.origin) / 2
    y = sum(
        gain * np.roll(x, 2 * delay) * np.exp(2j * np.pi * doppler * (t - delay) / (w.m * w.n))
        for gain, delay, doppler in zip(paths.gains, paths.delays, paths.dopplers, strict=True)
    )
    matrix = channel_matrix(paths, w.m, w.n)
    received, expected = w.demodulate(y), (matrix @ grid.ravel()).reshape(w.m, w.n)
    assert matrix.nnz == 4 * w.m * w.n
    # The last rows lack the echoes' leading tails, which no suffix supplies.
    assert error_db(received, expected) < -50
    assert error_db(received[:24], expected[:24]) < -45


def test_pulses():
    t = np.arange(-400, 401) / 8
    np.testing.assert_allclose(root_raised_cosine(t, 0.25), textbook_pulse(t, 0.25), atol=1e-6)
    twice = np.convolve(textbook_pulse(t, 0.25), textbook_pulse(t, 0.25), "same") / 8
    np.testing.assert_allclose(raised_cosine(t, 0.25), twice, atol=2e-4)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Waveform(0, 4), "m must"),
        (lambda: Waveform(8, 4.5), "n must"),
        (lambda: Waveform(8, 4, cp=9), "prefix"),
        (lambda: Waveform(8, 4, rolloff=float("nan")), "rolloff"),
        (lambda: Waveform(8, 4).modulate(np.zeros((4, 8))), "shape"),
        (lambda: Waveform(8, 4).demodulate(np.zeros(10)), "at least"),
    ],
)
def test_bad_arguments_name_their_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
