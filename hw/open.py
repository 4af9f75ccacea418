"""From addresses to open radios."""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import cache

from hw.address import parse_address
from hw.pluto.radio import PlutoRadio
from hw.radio import Radio
from hw.sim.air import Air
from hw.sim.faults import parse_faults
from hw.sim.radio import SimRadio
from hw.sim.scene import Scene
from hw.soapy.radio import SoapyRadio


def open_radio(address: str, scene: Scene | None = None) -> Radio:
    """The radio at an address such as `sim:ppm=17`. Only a simulated radio uses the scene."""
    return open_radios([address], scene)[0]


def open_radios(addresses: Sequence[str], scene: Scene | None = None) -> list[Radio]:
    """One radio for each address, all or none. The simulated ones are separate radios on one air."""
    parsed = [parse_address(address) for address in addresses]
    air = cache(lambda: Air(scene or Scene()))
    radios: list[Radio] = []
    with ExitStack() as opened:
        for address in parsed:
            if address.kind == "sim":
                radios.append(SimRadio(parse_faults(address.arguments), air()))
            else:
                radios.append((PlutoRadio if address.kind == "pluto" else SoapyRadio)(address.arguments))
            opened.callback(radios[-1].close)
        opened.pop_all()
    return radios
