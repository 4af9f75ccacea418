"""The addresses by which users name radios: `sim:ppm=17`, `pluto:ip:192.168.2.1`, `soapy:driver=hackrf`."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from hw.errors import InputError
from hw.sim.faults import parse_faults
from hw.support.text import nearest, quote

Kind: TypeAlias = Literal["sim", "pluto", "soapy"]
_KINDS: dict[str, Kind] = {"sim": "sim", "pluto": "pluto", "soapy": "soapy"}
_LIBIIO_SCHEMES = ("ip", "usb", "serial", "local")


@dataclass(frozen=True)
class Address:
    """A kind of radio, and what its driver is told: all that follows the first colon."""

    kind: Kind
    arguments: str = ""

    def __str__(self) -> str:
        return f"{self.kind}:{self.arguments}" if self.arguments else self.kind


def parse_address(text: str) -> Address:
    """Check an address as far as can be done without opening the radio."""
    name, _, arguments = (part.strip() for part in text.partition(":"))
    if not text.strip().isprintable():
        raise InputError(f"the radio address {quote(text)} holds an invisible character; type it anew")
    kind = _KINDS.get(name.casefold())
    if kind is None:
        raise InputError(f"unknown radio {quote(text)}; {_remedy(text.strip(), name.casefold())}")
    if kind == "sim":
        parse_faults(arguments)
    elif kind == "pluto" and arguments:
        scheme, colon, _ = arguments.partition(":")
        if not colon or scheme not in _LIBIIO_SCHEMES:
            raise InputError(
                f"{quote(arguments)} is not a libiio URI; write pluto:ip:HOST or pluto:usb:BUS.PORT.INTERFACE"
            )
        if "=" in arguments:
            raise InputError(f"a Pluto's address takes no keys; leave them out of {quote(arguments)}")
    return Address(kind, arguments)


def _remedy(text: str, name: str) -> str:
    forms = "sim, sim:KEY=VALUE,..., pluto, pluto:URI or soapy:ARGS"
    if name in _LIBIIO_SCHEMES:
        return f"for a Pluto, write {quote('pluto:' + text)}"
    if name.startswith("driver="):
        return f"for a SoapySDR device, write {quote('soapy:' + text)}"
    guess = nearest(name, _KINDS)
    return f"did you mean {guess}? Write {forms}" if guess else f"write {forms}"
