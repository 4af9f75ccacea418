"""The figure of docs/receiver.md: one frame at four places in the receiver."""

import sys

import numpy as np
from matplotlib.figure import Figure

from transceiver import Link, Settings
from transceiver.detect.ep import lmmse

with Link(Settings(channel="eva", speed=500, qam=16, snr=24, frames=1, seed=3)) as link:
    (frame,) = link.frames()
observation = frame.observation
figure = Figure(figsize=(12, 3.2), layout="constrained")
taps, *clouds = figure.subplots(1, 4)
powers = 20 * np.log10(np.abs(observation.taps()[:, observation.rows // 2].T) + 1e-6)
image = taps.imshow(powers - powers.max(), aspect="auto", origin="lower", vmin=-40)
taps.set(title="The channel h[l, t]", xlabel="period", ylabel="tap l")
figure.colorbar(image, label="dB")
stages = {"Received grid": observation.grid, "z after one pass": lmmse(observation).values}
for axes, (title, cells) in zip(
    clouds, (stages | {"z at the end": frame.symbols.values}).items(), strict=True
):
    axes.plot(cells.real.ravel(), cells.imag.ravel(), ",", alpha=0.5)
    axes.set(title=title, xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), aspect="equal", xlabel="I", ylabel="Q")
figure.savefig(sys.argv[1], dpi=100)
