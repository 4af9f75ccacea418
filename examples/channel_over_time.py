"""Plot each path's delay and Doppler over time, coloured by its power, from an export.

oddm link --channel eva --speed 120 --frames 200 --export frames.h5
python examples/channel_over_time.py frames.h5 channel.png

Without a second name it opens a window.
"""

import sys

import h5py
import matplotlib.pyplot as plt
import numpy as np

if len(sys.argv) not in (2, 3):
    sys.exit(__doc__)

with h5py.File(sys.argv[1]) as file:
    columns = [file[name][:] for name in ("frames/time_s", "paths/gain", "paths/delay_s", "paths/doppler_hz")]
count = min(map(len, columns))  # A run that was killed may have left some a few rows short.
time_s, gain, delay_s, doppler_hz = (column[:count] for column in columns)

frames, paths = np.nonzero(~np.isnan(delay_s))  # Each row has a frame's paths, and then NaN.
power_db = 20 * np.log10(np.abs(gain[frames, paths]))

figure, (upper, lower) = plt.subplots(2, sharex=True, figsize=(8, 6), layout="constrained")
upper.scatter(time_s[frames], 1e6 * delay_s[frames, paths], c=power_db, s=6)
dots = lower.scatter(time_s[frames], doppler_hz[frames, paths], c=power_db, s=6)
upper.set(ylabel="Delay after the earliest path (µs)")
lower.set(xlabel="Time (s)", ylabel="Doppler and carrier offset (Hz)")
figure.colorbar(dots, ax=(upper, lower), label="Path power (dB)")

if len(sys.argv) == 3:
    with open(sys.argv[2], "xb") as picture:  # noqa: PTH123
        figure.savefig(picture, format=sys.argv[2].rpartition(".")[2])
else:
    plt.show()
