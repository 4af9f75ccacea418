"""Looking for Plutos."""

import ctypes
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hw.errors import InputError, RadioError
from hw.support.libraries import pluto_libraries

DEFAULT_URI = "ip:192.168.2.1"
USB_DEVICES = Path("/sys/bus/usb/devices")
_VENDOR_AND_PRODUCT = ("0456", "b673")
_NO_PERMISSION = (
    "A Pluto is plugged in, but this user may not open it over USB: install libiio-utils, whose iio_info "
    "the udev rule runs, and plug it in again."
)


def _scan(backend: str) -> dict[str, str]:
    """One backend alone: `iio.scan_contexts` loses what USB found when there is no avahi-daemon."""
    iio = pluto_libraries()[1]
    scan, found = iio._create_scan_context(backend.encode(), 0), ctypes.POINTER(iio._ContextInfoPtr)()
    try:
        count = iio._get_context_info_list(scan, ctypes.byref(found))
        listed = {
            iio._context_info_get_uri(found[i]).decode(): iio._context_info_get_description(found[i]).decode()
            for i in range(count)
        }
        iio._context_info_list_free(found)
    finally:
        iio._destroy_scan_context(scan)
    return listed


def find_plutos(backends: Iterable[str] = ("usb", "ip")) -> tuple[dict[str, str], list[str]]:
    """The description of each Pluto that libiio finds, by URI; and why some may not have been found."""
    found: dict[str, str] = {}
    problems = []
    for backend in backends:
        try:
            found |= {uri: text for uri, text in _scan(backend).items() if "pluto" in text.casefold()}
        except OSError as error:
            place = "USB" if backend == "usb" else "the network, which needs avahi-daemon"
            problems.append(f"libiio cannot search {place} ({error.strerror}).")
    if not any(uri.startswith("usb:") for uri in found) and _is_plugged_in():
        problems.append(_NO_PERMISSION)
    return found, problems


def _is_plugged_in() -> bool:
    for device in USB_DEVICES.glob("*"):
        with suppress(OSError):
            if (
                tuple((device / n).read_text().strip() for n in ("idVendor", "idProduct"))
                == _VENDOR_AND_PRODUCT
            ):
                return True
    return False


def only_pluto() -> tuple[str, str]:
    """The one on USB, or else the address that a Pluto has when new, with a sentence that says so."""
    uris: list[str] = []
    problems: list[str] = []
    with suppress(RadioError):
        found, problems = find_plutos(["usb"])
        uris = sorted(found)
    if len(uris) > 1:
        raise InputError(f"several Plutos are attached; name one: {', '.join(f'pluto:{u}' for u in uris)}")
    if uris:
        return uris[0], ""
    return DEFAULT_URI, " ".join([f"No Pluto was found on USB, so {DEFAULT_URI} was tried.", *problems])
