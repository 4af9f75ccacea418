"""Devices whose real modules cannot run here, as far as their source shows them to differ from the rest."""

from tests.emulators.soapy import SIDES, SoapyEmulator


class LimeMini(SoapyEmulator):
    """It calibrates both sides when the first stream starts. `calibrations` holds the state each time."""

    def __init__(self, air, **options):
        own = {"driver": "FT601", "hardware": "LimeSDR-Mini", "rates": [(1e5, 30.72e6)], "mtu": 1020}
        own |= {"has": ("auto_dc", "dc", "iq"), "status_overflows": True, "neutral_iq": 1}
        super().__init__(air, **own | options)
        self.largest_transfer = 1 << 16
        self.ranges |= {"lo": [(10e6, 3.5e9)], "tx_gain": [(-12, 64)], "rx_gain": [(-12, 61)]}
        self.lists["tx_antennas"] = ["NONE", "BAND1", "BAND2", "Auto"]
        self.lists["rx_antennas"] = ["NONE", "LNAH", "LNAW", "Auto"]
        self.lists["stream_keys"] = ["bufferLength", "latency", "linkFormat", "skipCal"]
        self.texts |= {"tx_antenna": "Auto", "rx_antenna": "Auto"}
        self.calibrations, self._calibrated = [], False

    def _on_setup(self, *words):
        self._calibrated = False
        return super()._on_setup(*words)

    def _on_activate(self, side):
        if not self._calibrated and self.stream_arguments[SIDES[int(side)]].get("skipCal") != "true":
            self.calibrations.append(self.state)
        self._calibrated = True
        return super()._on_activate(side)


class UsrpB210(SoapyEmulator):
    """It lists the divisions of its master clock, and takes any rate. `texts["ref_locked"]` is its sensor."""

    def __init__(self, air, **options):
        listed = [(16e6 / n, 16e6 / n) for n in range(64, 0, -1)]
        own = {"driver": "b200", "hardware": "B210", "rates": listed, "channels": 2, "mtu": 2040}
        super().__init__(air, **own | {"has": ("agc", "auto_dc")} | options)
        self.largest_transfer = 1 << 16
        self.ranges |= {"lo": [(42e6, 6e9)], "tx_gain": [(0, 89)], "rx_gain": [(0, 76)]}
        self.lists |= {"tx_antennas": ["TX/RX"], "rx_antennas": ["TX/RX", "RX2"], "sensors": ["ref_locked"]}
        self.lists["clock_sources"] = ["internal", "external", "gpsdo"]
        self.lists["time_sources"] = ["none", "internal", "external", "gpsdo"]
        self.texts |= {"tx_antenna": "TX/RX", "rx_antenna": "RX2", "ref_locked": "true"}
        self.texts |= {"clock_source": "internal", "time_source": "none"}

    def _takes(self, side, name, value):
        return 200e3 <= value <= 61.44e6 if name == "rate" else super()._takes(side, name, value)


class Sdrplay(SoapyEmulator):
    """Its stages are reductions, so the overall gain that SoapySDR makes of them runs backwards."""

    def __init__(self, air, **options):
        rates = [(hz, hz) for hz in (250e3, 500e3, 1e6)] + [(2e6, 10.66e6)]
        own = {"driver": "SDRplay", "hardware": "RSP1A", "rates": rates, "transmits": False}
        own |= {"has": ("agc", "auto_dc", "ppm"), "settings": {"biasT_ctrl": "false", "rfgain_sel": "4"}}
        super().__init__(air, **own | options)
        self.ranges |= {"lo": [(1e3, 2e9)], "rx_gain": [(0, 48)], "IFGR": [(20, 59)], "RFGR": [(0, 9)]}
        self.lists["stages"] = ["IFGR", "RFGR"]
        self.values |= {"rx_gain": 0, "rx_IFGR": 20, "rx_RFGR": 0}

    def _change(self, side, name, value):
        if name == "gain":
            self.values |= {"rx_IFGR": 20 + min(value, 39), "rx_RFGR": max(0, value - 39)}
        else:
            super()._change(side, name, value)
        intermediate, lna_state = self.values["rx_IFGR"], self.values["rx_RFGR"]
        self.values["rx_gain"] = intermediate - 20 + lna_state
        self.set(rx_gain=95 - intermediate - 6 * lna_state)
