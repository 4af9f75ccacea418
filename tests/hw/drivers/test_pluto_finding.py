"""Which Pluto `pluto` means, and what libiio's errors mean on each system."""

import errno
from types import SimpleNamespace

import pytest

from hw.errors import InputError, RadioError
from hw.pluto import finding
from hw.pluto.failures import cause_of, kind_of
from hw.pluto.radio import PlutoRadio
from hw.support.libraries import pluto_libraries
from tests.hw.drivers.tones import started, tone

PLUTO = "0456:b673 (Analog Devices Inc. PlutoSDR (ADALM-PLUTO)), serial=1044"


@pytest.fixture
def usb(monkeypatch, tmp_path):
    """What a scan of USB lists. There is no avahi-daemon, and the kernel's devices are in `tmp_path`."""
    listed = {}

    def scan(backend):
        if backend != "usb":
            raise OSError(errno.ETXTBSY, "Text file busy")
        return listed

    monkeypatch.setattr(finding, "_scan", scan)
    monkeypatch.setattr(finding, "USB_DEVICES", tmp_path)
    return listed


def plug_in(folder, vendor, product):
    folder.mkdir()
    (folder / "idVendor").write_text(f"{vendor}\n")
    (folder / "idProduct").write_text(f"{product}\n")


def test_several_plutos_must_be_told_apart(usb):
    usb.update({"usb:1.2.5": PLUTO, "usb:1.3.5": "0456:b672 (Analog Devices Inc. M2k)"})
    assert finding.only_pluto() == ("usb:1.2.5", "")
    usb["usb:1.4.5"] = PLUTO
    with pytest.raises(InputError, match=r"name one: pluto:usb:1.2.5, pluto:usb:1.4.5$"):
        finding.only_pluto()


def test_a_pluto_that_this_user_may_not_open_names_the_package(usb, tmp_path):
    plug_in(tmp_path / "1-1", "0456", "b672")
    assert "libiio-utils" not in finding.only_pluto()[1]
    plug_in(tmp_path / "1-2", "0456", "b673")
    assert "install libiio-utils" in finding.only_pluto()[1]
    usb["usb:1.2.5"] = PLUTO
    assert finding.find_plutos(["usb"])[1] == []


def test_the_network_address_is_never_tried_in_silence(usb, bench, monkeypatch):
    emulator = bench.pluto()
    monkeypatch.setattr(finding, "DEFAULT_URI", uri := emulator.address.removeprefix("pluto:"))
    radio = PlutoRadio()
    radio.close()
    assert f"No Pluto was found on USB, so {uri} was tried." in radio.notices
    emulator.unplug()
    with pytest.raises(RadioError, match="No Pluto was found on USB"):
        PlutoRadio()


def test_usb_is_searched_without_avahi(usb):
    usb["usb:1.2.5"] = PLUTO
    found, (problem,) = finding.find_plutos()
    assert found == usb and "avahi-daemon" in problem
    assert finding.only_pluto() == ("usb:1.2.5", "")


def test_libiio_is_asked_to_search_one_backend_alone(monkeypatch):
    iio, calls = pluto_libraries()[1], []
    monkeypatch.setattr(iio, "_create_scan_context", lambda backend, _: calls.append(backend) or "scan")
    monkeypatch.setattr(iio, "_get_context_info_list", lambda *_: 0)
    monkeypatch.setattr(iio, "_context_info_list_free", lambda _: None)
    monkeypatch.setattr(iio, "_destroy_scan_context", calls.append)
    assert finding.find_plutos(["usb"])[0] == {} and calls == [b"usb", "scan"]


def pretend(monkeypatch, platform):
    timeout, reset = {"win32": (10060, 10054), "darwin": (60, 54)}[platform]
    monkeypatch.setattr("hw.pluto.failures.sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr("hw.pluto.failures.errno", SimpleNamespace(ETIMEDOUT=timeout, ECONNRESET=reset))


@pytest.mark.parametrize(
    ("platform", "number"),
    [("win32", 110), ("win32", 138), ("win32", 10060), ("darwin", 110), ("darwin", 60)],
)
def test_a_time_out_is_a_gap_and_no_lost_cable_on_any_system(bench, monkeypatch, platform, number):
    pretend(monkeypatch, platform)
    emulator = bench.pluto()
    radio = started(bench, emulator)
    radio.read()
    emulator.script["read"].append(-number)
    emulator.script["write"].append(-number)
    assert radio.read().gap and radio.overflows == 1
    radio.write(tone(30_000))
    assert radio.underflows == 1


@pytest.mark.parametrize(
    ("platform", "number"),
    [("win32", 104), ("win32", 108), ("win32", 10054), ("darwin", 104), ("darwin", 54)],
)
def test_a_reset_connection_is_lost_on_any_system(monkeypatch, platform, number):
    pretend(monkeypatch, platform)
    error = OSError(number, "Unknown error")
    assert (kind_of(error), cause_of(error)) == ("lost", "the connection is lost")
