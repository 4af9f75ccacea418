"""No test can reach a radio that is not its own emulator."""

import subprocess
import sys

import pytest

from tests.emulators.bench import Bench
from tests.emulators.guard.radio_guard import Forbidden

# What lies behind the guard is replaced too, so that a broken guard still opens and scans nothing.
DISARM = "import iio, SoapySDR; iio._new_uri = iio._create_scan_context = SoapySDR._SoapySDR = None; "
CALLS = ["iio.Context('ip:127.0.0.1:0')", "iio.scan_contexts()", "SoapySDR.Device.enumerate()"]


@pytest.mark.parametrize("call", CALLS)
def test_a_child_process_is_guarded(call):
    done = subprocess.run([sys.executable, "-c", DISARM + call], capture_output=True, text=True)
    assert "Forbidden" in done.stderr


def test_this_process_is_guarded(monkeypatch):
    import iio
    import SoapySDR

    monkeypatch.setattr(iio, "_new_uri", None)
    monkeypatch.setattr(SoapySDR._SoapySDR, "Device_make", None)
    with pytest.raises(Forbidden):
        iio.Context("ip:127.0.0.1:0")
    with pytest.raises(Forbidden):
        SoapySDR.Device("driver=null")


@pytest.mark.parametrize("module", ["hackrf", "rtlsdr", "bladerf"])
def test_a_vendors_module_opens_only_while_a_fake_library_has_a_radio(module, monkeypatch):
    import SoapySDR

    lists = f"import SoapySDR; print(SoapySDR.Device.enumerate('driver={module}')[0]['serial'])"
    with Bench() as bench:
        serial = getattr(bench, module)().serial
        assert subprocess.check_output([sys.executable, "-c", lists], text=True).strip() == serial
    monkeypatch.setattr(SoapySDR._SoapySDR, "Device_make", None)
    monkeypatch.setattr(SoapySDR._SoapySDR, "Device_enumerate", None)
    for call in (SoapySDR.Device, SoapySDR.Device.enumerate):
        with pytest.raises(Forbidden):
            call(f"driver={module}")
