"""The decoder in the detector's loop: turbo equalization (Douillard and others 1995).

    detector → z, γ → demapper → ratios → decoder
        ↑                 ↑                  │
        └── x̂, v̂ ←─────── └── a-priori ←─────┘ extrinsic ratios

Each side is given only what the other has added. A word that holds is known from then on.
"""

import math
from typing import Any

import numpy as np

from transceiver.coding.framecode import Decoded, frame_code
from transceiver.frame.format import HEADER_CELLS
from transceiver.modem.scheme import Detection, Scheme
from transceiver.waveform.priors import planes_given, posterior_given

MOST_ROUNDS = 20
PROGRESS, STALLS = 0.97, 3
"""It gives up when so many rounds in a row leave over this share of the least posterior variance so far."""


def feed_back(scheme: Scheme[Any], found: Detection[Any], decoded: Decoded) -> Decoded:
    """Go round until every word holds, or nothing more is gained."""
    header, least, stalls = found.header, math.inf, 0
    code, known = frame_code(scheme.format.content_bits(header.qam), header.code), header.cells()
    for _ in range(MOST_ROUNDS):
        if (priors := decoded.extrinsic) is None:
            break
        means, variances = posterior_given(found.content, header.qam, priors)
        variance = float(variances.mean())
        least, stalls = (variance, 0) if variance < PROGRESS * least else (least, stalls + 1)
        if stalls == STALLS or not math.isfinite(variance):
            return code.decode(planes_given(found.content, header.qam, priors), header.number, decoded)
        found = scheme.feed_back(found, np.concatenate([known, means]), np.pad(variances, (HEADER_CELLS, 0)))
        decoded = code.decode(
            planes_given(found.content, header.qam, priors), header.number, decoded, soft=True
        )
    return decoded
