"""A receiver's IQ imbalance, measured blindly (Anttila, Valkama and Renfors 2008).

It turns x into y = x + β x*. QAM is proper, E[x²] = 0, so β ≈ E[y²] / (2 E|y|²), and y − β y* has no image.
"""

import numpy as np

from hw.kernels.jit import kernel
from hw.kernels.lanes import LANES, cload, norm, pair, splat, total, unzip
from hw.radio import Samples

EVIDENCE = 16.0
"""|β|² must be this many times its own variance. Correcting by less would add more than it takes away."""
LARGEST = 0.45


@kernel
def image_of(samples: Samples, first: float, step: float, length: int, periods: int) -> complex:
    """β, or 0, from stretches of `length` samples that lie `step` apart: the pilots between are not proper.

    The variance comes from the scatter among 64 parts, so that a narrow interferer is not taken for an image.
    """
    floats, parts = samples.view(np.float32), -(-64 // periods)
    count = length // (parts * LANES)
    if count < 1 or first < 0 or first + (periods - 1) * step + length > len(samples):
        return 0j
    means, squares = np.empty(periods * parts, np.complex128), np.empty(periods * parts, np.complex128)
    power = 0.0
    for part in range(len(means)):
        start = int(first + part // parts * step) + part % parts * count * LANES
        sums, products, powers = pair(0, 0), pair(0, 0), splat(0)
        for i in range(count):
            values = unzip(cload(floats, 2 * (start + i * LANES)))
            sums, products, powers = sums + values, products + values * values, powers + norm(values)
        means[part] = complex(total(sums.real), total(sums.imag)) / (count * LANES)
        squares[part] = complex(total(products.real), total(products.imag)) / (count * LANES)
        power += total(powers) / (count * LANES * len(means))
    dc, square, scatter = means.sum() / len(means), 0j, 0.0
    for part in range(len(means)):
        squares[part] += dc * (dc - 2 * means[part])
        square += squares[part] / len(means)
    for value in squares:
        scatter += abs(value - square) ** 2 / (len(means) * (len(means) - 1))
    ratio = square / (power - abs(dc) ** 2 + 1e-300)
    if not (abs(square) ** 2 > EVIDENCE * scatter and abs(ratio) < 2 * LARGEST):
        return 0j
    return ratio / (1 + np.sqrt(1 - abs(ratio) ** 2))
