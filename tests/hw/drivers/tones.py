"""Sending and hearing tones on emulated radios."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hw.radio import Tuning

RATE, CARRIER = 600e3, 915e6
ETIMEDOUT, EIO = -110, -5
TX, RX = Tuning(RATE, CARRIER, 3e5), Tuning(RATE, CARRIER, 3e5, 60)


def started(bench, emulator, tx=TX, rx=RX):
    radio = bench.open(emulator)
    radio.configure(tx, rx)
    radio.start()
    return radio


def tone(count, cycles=0.0123, level=0.3):
    return (level * np.exp(2j * np.pi * cycles * np.arange(count))).astype(np.complex64)


def hear(sender, receiver, *pieces):
    """The blocks that come while the pieces are sent, until they have gone by."""
    blocks = []
    with ThreadPoolExecutor() as pool:
        sent = pool.submit(lambda: ([sender.write(piece) for piece in pieces], sender.finish()))
        while not sent.done():
            blocks.append(receiver.read())
        sent.result()
    while len(blocks) < 60 and not any(np.abs(block.samples).max() > 0.15 for block in blocks):
        blocks.append(receiver.read())
    while np.abs(blocks[-1].samples).max() > 0.15:
        blocks.append(receiver.read())
    return blocks


def loud(blocks):
    samples = np.concatenate([block.samples for block in blocks])
    return samples[np.abs(samples) > 0.15]


def frequency(samples):
    return np.angle(np.vdot(samples[50:-150], samples[150:-50])) / (200 * np.pi) * RATE


def unbroken(samples):
    """Whether a tone's phase never jumps. Means of four keep a converter's noise from passing for one."""
    means = np.convolve(samples, np.ones(4), "valid")
    turns = np.angle(means[4:] * means[:-4].conj())[20:-20]
    return np.abs(turns - np.median(turns)).max() < 0.1


def carrier(bench, receiver, rx=RX):
    """A receiver that hears another radio's unbroken leakage as a tone."""
    bench.soapy(tx_on=True, tx_lo=CARRIER + 10.1e3, tx_rate=RATE, tx_dc=0.3, tx_gain=-40)
    return started(bench, receiver, None, rx)


def runs(blocks):
    cuts = np.cumsum([0, *(len(block.samples) for block in blocks)])[:-1][[block.gap for block in blocks]]
    return [run for run in np.split(np.concatenate([b.samples for b in blocks]), cuts) if len(run) > 99]
