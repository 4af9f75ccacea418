"""Simulated radios with the manners of real ones."""

import itertools
from collections import deque
from dataclasses import replace

import numpy as np

from calibration import Plan, calibrate
from hw import Block, Scene, open_radios
from transceiver import Settings


def address(**faults):
    return "sim:" + ",".join(f"{key}={value:.6g}" for key, value in faults.items())


def cabled(*addresses, snr_db=45):
    return open_radios(addresses, Scene(snr_db=snr_db, seed=1))


def run(steps, *radios, carrier_hz=None, **settings):
    return calibrate(Plan(Settings(**settings), tuple(steps.split()), carrier_hz=carrier_hz), radios=radios)


class Wrapped:
    """Keeps the highest sample that it heard, and every transmit gain at which it wrote."""

    def __init__(self, radio, **info):
        self.radio, self.info = radio, replace(radio.info, **info)
        self.peak, self.tx_gains, self.sending = 0.0, [], False

    def __getattr__(self, name):
        return getattr(self.radio, name)

    def configure(self, tx, rx):
        assert self.info.can_transmit or not tx
        assert self.info.full_duplex or not (tx and rx)
        tx, rx = self.radio.configure(tx, rx)
        self._tx_gain = tx and tx.gain_db
        return tx, rx

    def set_gain(self, direction, gain_db):
        took = self.radio.set_gain(direction, gain_db)
        if direction == "tx":
            self._tx_gain = took
        return took

    def write(self, samples):
        self.tx_gains.append(self._tx_gain)
        self.sending = True
        self.radio.write(samples)

    def read(self):
        if block := self.radio.read():
            self.peak = max(self.peak, np.abs(block.samples).max())
            return self.spoil(block)
        return None

    def spoil(self, block):
        return block

    def stop(self):
        self.radio.stop()
        self.sending = False


class Awkward(Wrapped):
    """A deep queue that outlasts a retune, another delay at each start, and losses, reported and not."""

    def __init__(self, radio):
        super().__init__(radio)
        self._rng, self._count = np.random.default_rng(2), itertools.count(1)
        self._queue = deque(Block(np.zeros(1 << 14, np.complex64)) for _ in range(12))

    def start(self):
        self._queue.append(Block(np.zeros(self._rng.integers(1, 5000), np.complex64)))
        self._queue.popleft()
        self.radio.start()

    def spoil(self, block):
        number = next(self._count)
        if number % 5 == 0:
            block = Block(block.samples[self._rng.integers(1, 9000) :], gap=number % 10 == 0)
        self._queue.append(block)
        return self._queue.popleft()


class OwnCorrections(Wrapped):
    """Corrects its receiver itself, in units of its own. A `scale` of 0 only claims to."""

    def __init__(self, radio, scale):
        super().__init__(radio)
        self.scale, self.settings = scale, {"rx_dc": 0, "rx_iq": 0}

    def hardware_corrections(self):
        return frozenset(self.settings)

    def set_hardware_correction(self, name, value):
        self.settings[name] = value

    def spoil(self, block):
        x = block.samples + self.scale * np.conj(self.settings["rx_dc"])
        return Block((x + self.scale * self.settings["rx_iq"] * x.conj()).astype(np.complex64))
