"""`python -m benchmarks.mrc`: examples/mrc_detector.py at the conditions of Thaj and Viterbo's own plots.

The frames are theirs, not the link's: 64 × 64 with four rows of zeros and no pilot, 4-QAM, 15 kHz at 4 GHz.
The channel is EVA at 500 km/h, known, with whole delays and fractional Dopplers.
"""

from pathlib import Path

import numpy as np

from hw.sim.paths import fastest_doppler_hz, load_paths
from transceiver import detect_grid, map_bits

M, N, ROWS, SPACING_HZ = 64, 64, 60, 15e3
MRC = f"{Path(__file__).parents[1] / 'examples' / 'mrc_detector.py'}:mrc"
PUBLISHED = {10: 2.8e-2, 15: 1.3e-3, 17.5: 1.5e-4}
FRAMES = 2000


def error_rates(detector: str, snr_db: float, frames: int) -> np.ndarray:
    """The BER of each frame."""
    rng, eva, noise = np.random.default_rng(1), load_paths("eva"), 10 ** (-snr_db / 10)
    delays = [round(path.delay_s * M * SPACING_HZ) for path in eva]
    fastest, time = fastest_doppler_hz(500, 4e9) * N / SPACING_HZ, np.arange(M * N)

    def gaussian(count: int) -> np.ndarray:
        return rng.normal(0, 0.5**0.5, 2 * count).view(complex)

    rates = np.zeros(frames)
    for frame in range(frames):
        gains = np.sqrt([path.power for path in eva]) * gaussian(len(eva))
        paths = list(zip(gains, delays, fastest * np.cos(rng.uniform(0, 2 * np.pi, len(eva))), strict=True))
        bits = rng.integers(0, 2, 2 * ROWS * N, np.uint8)
        grid = np.pad(map_bits(bits, 4).reshape(ROWS, N), ((0, M - ROWS), (0, 0)))
        sent, heard = np.fft.ifft(grid, norm="ortho").T.ravel(), noise**0.5 * gaussian(M * N)
        for gain, delay, doppler in paths:
            heard += gain * np.roll(sent * np.exp(2j * np.pi * doppler * time / (M * N)), delay)
        received = np.fft.fft(heard.reshape(N, M).T, norm="ortho")
        soft = detect_grid(received, paths, noise, detector=detector, rows=ROWS)
        rates[frame] = np.mean(soft.bits(4) != bits)
    return rates


if __name__ == "__main__":
    for snr_db, published in PUBLISHED.items():
        for name, detector in (("MRC", MRC), ("ep", "ep")):
            rates = error_rates(detector, snr_db, FRAMES)
            spread = 1.96 * rates.std() / FRAMES**0.5
            print(f"{snr_db:g} dB, {name}: {rates.mean():.2e} ± {spread:.1e}; published MRC {published:.1e}")
