"""Emulated radios on one air, and the drivers opened on them."""

from contextlib import ExitStack

from tests.emulators.air import Air
from tests.emulators.personalities import LimeMini, Sdrplay, UsrpB210
from tests.emulators.pluto import PlutoEmulator
from tests.emulators.soapy import SoapyEmulator
from tests.emulators.vendors.radios import BladeRf, HackRf, RtlSdr


class Bench(ExitStack):
    """At the drivers' starting transmit gain, a receive gain of 60 dB gives back the level that was sent."""

    def __init__(self, loss_db=20.0, patience_s=1.0):
        super().__init__()
        self.air = Air(loss_db, patience_s)

    def pluto(self, **options):
        return self._keep(PlutoEmulator(self.air, **options))

    def soapy(self, **options):
        return self._keep(SoapyEmulator(self.air, **options))

    def lime(self, **options):
        return self._keep(LimeMini(self.air, **options))

    def usrp(self, **options):
        return self._keep(UsrpB210(self.air, **options))

    def sdrplay(self, **options):
        return self._keep(Sdrplay(self.air, **options))

    def hackrf(self, **options):
        return self._keep(HackRf(self.air, **options))

    def rtlsdr(self, **options):
        return self._keep(RtlSdr(self.air, **options))

    def bladerf(self, **options):
        return self._keep(BladeRf(self.air, **options))

    def open(self, emulator, keys=""):
        """The product's driver on an emulator, with more keys in its address. It closes with the bench."""
        from hw.open import open_radio

        return self._keep(open_radio(",".join(filter(None, [emulator.address, keys]))))

    def _keep(self, thing):
        self.callback(thing.close)
        return thing
