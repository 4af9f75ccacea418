"""The samples of other people's signals, as they reach a receiver's antenna."""

import math
from collections.abc import Iterator

import numpy as np

from hw.errors import InputError
from hw.radio import Samples
from hw.sim.interference import OFF, Interference, parse_interference
from hw.sim.noise import Noise
from hw.sim.played import played
from hw.sim.sources import Hopping, Keyed, Shifted, Source, band_of_noise
from hw.support.quantity import format_frequency

_PIECE = 1 << 14
"""Samples are made this many at a time, so that the cut of the calls leaves no trace."""
_NARROW, _NEIGHBOUR = (0.2, 0.02), (0.8, 0.15)
"""The offset and the width that each has unless it is told, in symbol rates."""


class Interferers:
    """A stream of interference, to be added to a signal of the mean power `signal_power`.

    `interference` is the keys of docs/simulator.md, such as `"burst_db=20,narrow_db=10"`. The signal's
    density is its power over `symbol_rate_hz`, by default half the sample rate. Each interferer has a seed of
    its own, so it stays the same when another is added.
    """

    def __init__(
        self,
        interference: Interference | str,
        sample_rate_hz: float,
        *,
        symbol_rate_hz: float | None = None,
        signal_power: float = 1.0,
        seed: int | np.random.SeedSequence | None = None,
    ) -> None:
        keys = parse_interference(interference) if isinstance(interference, str) else interference
        self._rate_hz = sample_rate_hz
        self._symbol_rate_hz = sample_rate_hz / 2 if symbol_rate_hz is None else symbol_rate_hz
        if not all(0 < value < math.inf for value in (sample_rate_hz, self._symbol_rate_hz, signal_power)):
            raise InputError("the sample rate, the symbol rate and the signal's power must all be above 0")
        root = seed if isinstance(seed, np.random.SeedSequence) else np.random.SeedSequence(seed)
        seeds = [np.random.SeedSequence(root.entropy, spawn_key=(*root.spawn_key, n)) for n in range(5)]
        self._sources = [
            (source, np.float32(math.sqrt(signal_power * share) * 10 ** (db / 20)))
            for source, db, share in self._each(keys, seeds)
        ]
        self._held = np.zeros(0, np.complex64)

    def draw(self, count: int) -> Samples:
        """The next samples."""
        pieces = [self._piece() for _ in range(-(-(count - len(self._held)) // _PIECE))]
        samples = np.concatenate([self._held, *pieces])
        self._held = samples[count:]
        return samples[:count]

    def _piece(self) -> Samples:
        total = np.zeros(_PIECE, np.complex64)
        for source, amplitude in self._sources:
            total += amplitude * source(_PIECE)
        return total

    def _each(
        self, keys: Interference, seeds: list[np.random.SeedSequence]
    ) -> Iterator[tuple[Source, float, float]]:
        """Each source, its level in dB, and its power over the signal's at 0 dB."""
        white = self._rate_hz / self._symbol_rate_hz
        if keys.burst_db != OFF:
            yield self._white(keys.burst_s, keys.burst_duty, seeds[0]), keys.burst_db, white
        if keys.click_db != OFF:
            yield self._white(keys.click_s, keys.click_duty, seeds[1]), keys.click_db, white
        if keys.narrow_db != OFF:
            hops = math.isfinite(keys.narrow_hop_s)
            middle, width, share = self._band("narrow", 0 if hops else keys.narrow_hz, keys.narrow_width_hz)
            source = band_of_noise(width, keys.narrow_s * self._rate_hz, keys.narrow_duty, seeds[2])
            if hops:
                reach = max(min(1 / white, 1) - width, 0) / 2
                rng = np.random.default_rng(seeds[2])
                source = Hopping(source, keys.narrow_hop_s * self._rate_hz, reach, rng)
            yield Shifted(source, middle), keys.narrow_db, share
        if keys.neighbour_db != OFF:
            middle, width, share = self._band("neighbour", keys.neighbour_hz, keys.neighbour_width_hz)
            yield Shifted(band_of_noise(width, 0, 1, seeds[3]), middle), keys.neighbour_db, share
        if keys.interferer:
            yield played(keys, self._rate_hz, np.random.default_rng(seeds[4])), keys.interferer_db, 1

    def _white(self, seconds: float, duty: float, seed: np.random.SeedSequence) -> Source:
        noise, keying = seed.spawn(2)
        return Keyed(Noise(noise).draw, seconds * self._rate_hz, duty, np.random.default_rng(keying))

    def _band(self, kind: str, offset_hz: float | None, width_hz: float | None) -> tuple[float, float, float]:
        """Of the part that is heard: middle and width in cycles a sample, and share of the whole."""
        usual_offset, usual_width = _NARROW if kind == "narrow" else _NEIGHBOUR
        offset = (usual_offset * self._symbol_rate_hz if offset_hz is None else offset_hz) / self._rate_hz
        width = (usual_width * self._symbol_rate_hz if width_hz is None else width_hz) / self._rate_hz
        low, high = max(offset - width / 2, -0.5), min(offset + width / 2, 0.5)
        if high < low:
            raise InputError(
                f"{kind}_hz lies outside the ±{format_frequency(self._rate_hz / 2)} that the receiver hears; "
                "bring it nearer to 0"
            )
        return (low + high) / 2, high - low, (high - low) / width if width > 1e-12 else 1.0
