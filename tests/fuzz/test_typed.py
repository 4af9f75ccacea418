"""What people type: quantities, addresses, and the files that they edit."""

import json
import math

import h5py
import numpy as np
import pytest

from hw.address import parse_address
from hw.corrections.document import format_calibration, parse_calibration
from hw.sim.scene import Scene
from hw.sim.wording import channel_notes
from hw.support.quantity import parse_frequency, parse_number
from transceiver import Settings
from transceiver.coding.errors import ErrorCounts
from transceiver.config import load_settings, save_settings
from transceiver.payload.endpoint import parse_endpoint
from transceiver.study.plan import plan_sweep
from transceiver.study.results import Results, load_results
from transceiver.study.tally import Tally

SETTINGS = """version = 1
profile = "narrow"
grid = [128, 32]
freq = 2,4 GHz # bare
spacing = "4k"
radio = "sim:ideal,ppm=3"
channel = 'eva'
speed = 120.5
on-grid = true
seed = 7
code = "3/4"
max_ber = 1e-3
save = "inbox/"
"""
PATHS = (
    "delay_us,power_db,doppler_hz\n0,0,120\n0.31,-3.6,-1500\n1.73,-12,\n",
    'A title\n"Delay";"Power"\nns;linear\n0;1\n310,5;0,25\n',
    "0 ns\t0 dB\n300 ns\t-3 dB\t1 kHz # a lorry\n",
    "Tap # Normalized delay Power in [dB] Fading\n1 0 -0.2 LOS path\n0 -13.5 Rayleigh\n"
    "2 0.6 -21 Rayleigh\nNOTE: a\n",
    "Delay (ns)\tK (dB)\tLoss (dB)\tDoppler\n0\t13\t0\tClassic\n310\t\t9\t50\n",
    "Tap,1,2,3\nDelay [us],0,0.2,0.8\nAmplitude,1,0.9,0.5\n",
    "0 200 800\n0 -0.9 -4.9\n",
    "PathDelays = [0 30 ...\n 150]*1e-9; % s\nAveragePathGains = 10.^([0 -1.5 -1.4]/10);\nKFactor = 3;\n",
    "pdp = [0 0; 200 -0.9];\n",
    "$\\tau$ (ns) & Power \\\\\n0 & $0$ \\\\\n90 & $-3$ \\\\ \\hline\n",
)
CALIBRATION = """version = 1
make = "sim"
serial = "1"
ppm = 17.5
[[entry]]
frequency = "2.45 GHz"
sample_rate = 2560000
made = "today"
rx_dc = [0.01, -0.02]
rx_iq_db = 0,6 dB
rx_iq_deg = 2.0
delay_samples = 37.5
"""


@pytest.mark.parametrize("parse", [parse_frequency, lambda text: parse_number(text, {"dB": 1, "%": 0.01})])
def test_quantities(fuzz, parse):
    def read(text):
        value = parse(text)
        assert math.isfinite(value)
        return value

    fuzz.check(read, fuzz.texts("2.4G", "-1.234,5e3 kHz", "14,5 dB", "2 450 000", "1e-3%"))


def test_radio_addresses(fuzz):
    """They are only parsed, and never opened."""

    def read(text):
        address = parse_address(text)
        assert parse_address(str(address)) == address
        return address

    samples = "sim:ideal,ppm=17,adc_bits=8,spur_hz=1k,serial=a1", "pluto:ip:127.0.0.1", "soapy:driver=x"
    fuzz.check(read, fuzz.texts(*samples))


def test_udp_addresses(fuzz):
    fuzz.check(parse_endpoint, fuzz.texts("5000", "127.0.0.1:5000", "[::1]:5000", "localhost:1"))


def test_settings_that_are_read_can_be_used_and_saved(fuzz, saved, tmp_path):
    def read(content):
        settings = load_settings(saved("a.toml", content))
        assert 0 < settings.bit_rate < math.inf
        assert (settings.scene.snr_db, settings.scene.speed_kmh) == (settings.snr, settings.speed)
        assert all(warning.isprintable() and warning.endswith(".") for warning in settings.warnings)
        save_settings(settings, tmp_path / "b.toml", overwrite=True)
        assert load_settings(tmp_path / "b.toml") == settings
        return settings

    fuzz.check(read, [*fuzz.texts(SETTINGS, count=200), *fuzz.blobs(SETTINGS.encode("utf-16"), count=30)])


def test_path_files(fuzz, saved):
    def read(text):
        scene = Scene(str(saved("a.csv", text)))
        paths = scene.load().paths
        assert all(note.isprintable() for note in channel_notes(scene))
        assert math.isclose(sum(path.power for path in paths), 1)
        assert all(0 <= path.delay_s <= 1e-3 and math.isfinite(path.doppler_hz or 0) for path in paths)
        return paths

    fuzz.check(read, fuzz.texts(*PATHS, count=250))


def test_exports_to_replay(fuzz, saved, tmp_path):
    def read(content):
        (tmp_path / "a.h5").unlink(missing_ok=True)
        replay = Scene(str(saved("a.h5", content))).load().replay
        assert np.isfinite([replay.gains, replay.delays_s, replay.dopplers_hz]).all()
        return replay

    with h5py.File(tmp_path / "good.h5", "w") as file:
        file.attrs.update(format=np.bytes_("oddm frames"), version=1)
        file.attrs.update(frame_s=0.01, grid_start_s=1e-4, symbol_rate_hz=1e6)
        for name, value in (("gain", 1j), ("delay_s", 1e-6), ("doppler_hz", 100.0)):
            file[f"paths/{name}"] = value * np.arange(60).reshape(20, 3)
    fuzz.check(read, fuzz.blobs((tmp_path / "good.h5").read_bytes(), count=150))


def test_calibration_files(fuzz):
    def read(text):
        return parse_calibration(format_calibration(parse_calibration(text), "sim", "1"))

    fuzz.check(read, fuzz.texts(CALIBRATION, count=150))


def test_sweep_results(fuzz, saved, tmp_path):
    def read(text):
        results = load_results(saved("b.json", text))
        results.as_csv()
        return json.dumps(results.as_dict(), allow_nan=False)

    clean, hit = (Tally.of_frame(ErrorCounts(bits=1000, bit_errors=errors), 1e-3) for errors in (0, 9))
    Results(plan_sweep(Settings(seed=1), snr="4,8"), [clean + hit, clean + clean]).save(tmp_path / "a.json")
    text = (tmp_path / "a.json").read_text()
    fuzz.check(read, [*fuzz.documents(json.loads(text), count=100), *fuzz.texts(text, count=30)])
