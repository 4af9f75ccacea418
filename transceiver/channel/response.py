"""A channel as OFDM's receiver sees it: a gain for each subcarrier, each a sum of tones."""

from dataclasses import dataclass

from transceiver.arrays import Complexes, Reals


@dataclass(frozen=True)
class Response:
    """H[k, t] = Σ_p gains[k, p] exp(j 2π dopplers[p] t), with t in symbols from the first prefix's end."""

    gains: Complexes
    dopplers: Reals
    noise: float
    """The variance of all on a pilot that the response does not explain."""
    error: float = 0.0
    """The response's expected squared error."""
