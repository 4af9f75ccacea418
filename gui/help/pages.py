"""What the help says, as titled tables of a name and its meaning."""

import platform
from importlib import metadata

from PyQt5.QtCore import PYQT_VERSION_STR, qVersion
from PyQt5.QtGui import QKeySequence
from PyQt5.QtWidgets import QAction, QWidget

from hw.support.folders import config_folder

Page = dict[str, dict[str, str]]

PLOTS = {
    "Before detection": "The density of the received grid's values over the last few frames. Echoes and "
    "Doppler mix the symbols, so it is a cloud unless the channel is plain.",
    "After detection": "The density of the detector's soft values. Tight, separate points mean few errors.",
    "Transmitted": "The spectrum of the samples handed to the radio, after an emulated channel if there is "
    "one. Levels are dB against a full-scale tone, in the resolution bandwidth (RBW) shown. The faint trace "
    "holds the peaks.",
    "Received": "The spectrum of the samples that the receiver is given, on the same terms.",
    "Waterfall": "The received spectrum over the last 8 s. Its colours span the vertical axis of Received.",
    "Delay-Doppler channel": "The latest channel estimate, in dB against its strongest point. Each spot is a "
    "path. Delay counts from the first strong peak, and Doppler from the carrier that the receiver follows.",
    "Bit error rate": "Before decoding: a dot for each half second, and a line for the count's total. A half "
    "second with no errors is a triangle where one error would have put it.",
    "Signal-to-noise ratio": "The mean over each half second, as the receiver measures it.",
    "Sweep": "In Link > Sweep: error rates against SNR or transmit gain, with 95 % intervals. A point with "
    "no errors is an open triangle at its upper limit.",
}
TILES = {
    "BER": "Wrong test bits before decoding, since the count began. Each new setting begins a count.",
    "Coded BER": "The same after decoding, and the share of code words that failed (WER). It appears while "
    "frames have a code.",
    "SNR": "Over the last half second; then the count's mean, and the soft values' error vector (EVM).",
    "SIR": "The signal over the interference, and the shares of time and of band that were hit. It appears "
    "once a frame of the count has met interference.",
    "Frames": "Those received. Missed ones were sent and never read. Dropped ones were given up because the "
    "computer was behind.",
    "Locked": "The share of the signal's time that lay in frames that were found. No preambles means no "
    "signal, or another profile. A bad header is a preamble behind which nothing could be read.",
    "Carrier offset": "The transmitter's carrier against the receiver's, and its sample clock likewise.",
    "ADC level": "Of the latest block, against full scale. It turns red when over 0.1 % of the values clip: "
    "lower a gain. An overflow is a loss of samples in the receiving radio.",
    "Bit rate": "What the frames carry each second. An underflow is a gap in the transmitter's samples.",
    "Processor": "This program's share of all cores in the last second. A hurried frame was detected with "
    "less effort because the computer was behind.",
}
MOUSE = {
    "Point": "Read the value under the cursor. On a curve, it is that of the nearest point.",
    "Click": "Set the marker ◆. The cursor then also shows its distance from it, Δ.",
    "Wheel": "Zoom about the pointer; spectra and histories zoom sideways. Over an axis, zoom that axis.",
    "Ctrl or Shift, and wheel": "Zoom the horizontal or the vertical axis alone.",
    "Drag": "Pan. A vertical axis that has been moved no longer follows the signal.",
    "Shift and drag": "Zoom into a box.",
    "Double-click": "Reset the zoom, and clear the marker.",
    "Right-click": "A menu, with the marker's search for the strongest point in view.",
}
LIBRARIES = ("numpy", "scipy", "numba", "pyqtgraph", "matplotlib", "h5py", "pyadi-iio", "pylibiio")


def meanings() -> Page:
    return {"Plots": PLOTS, "Figures": TILES}


def keys(window: QWidget) -> Page:
    """The keys are read from the menus."""
    commands = (action for action in window.findChildren(QAction) if not action.shortcut().isEmpty())
    named = {a.shortcut().toString(QKeySequence.NativeText): a.text().replace("&", "") for a in commands}
    return {"The mouse, in a plot": MOUSE, "Keys": named}


def about() -> Page:
    """No radio's library is loaded for this."""
    ours = {
        "Version": _version("oddm"),
        "What it is": "A real-time transceiver for orthogonal delay-Doppler division multiplexing.",
        "Saved settings": str(config_folder()),
    }
    others = {"System": platform.platform(), "Python": platform.python_version()}
    others |= {"Qt": qVersion() or "", "PyQt5": PYQT_VERSION_STR}
    others |= {name: _version(name) for name in LIBRARIES}
    return {"oddm": ours, "It runs on": others | {"Radios": "The command oddm doctor lists their drivers."}}


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"
