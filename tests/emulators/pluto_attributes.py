"""A Pluto's devices, channels and attributes, and their description for libiio."""

from xml.sax.saxutils import quoteattr

PHY, DAC, ADC = "iio:device0", "iio:device2", "iio:device3"
NAMES = {PHY: "ad9361-phy", DAC: "cf-ad9361-dds-core-lpc", ADC: "cf-ad9361-lpc"}
RX, TX = (PHY, "INPUT", "voltage0"), (PHY, "OUTPUT", "voltage0")
RX_LO, TX_LO = (PHY, "OUTPUT", "altvoltage0"), (PHY, "OUTPUT", "altvoltage1")
FIR = (PHY, "INPUT", "out", "voltage_filter_fir_en")
STATUS = 0x80000088
BOOT_XO_HZ = 40_000_159
TONES = [(DAC, "OUTPUT", f"altvoltage{n}") for n in range(4)]
TX_GAINS = "[-89.750000 0.250000 0.000000]"
DTD = "".join(
    f"<!ELEMENT {element} ANY>" + "".join(f"<!ATTLIST {element} {a} CDATA #IMPLIED>" for a in names.split())
    for element, names in {
        "context": "name",
        "context-attribute": "name value",
        "device": "id name",
        "channel": "id type",
        "scan-element": "index format",
        "attribute": "name",
        "debug-attribute": "name",
    }.items()
)


def at_boot(tuning_range, tx_gain_range, holds_calibration):
    modes = f"auto manual {'manual_tx_quad ' * holds_calibration}tx_quad rf_dc_offs rssi_gain_step"
    lo = {"frequency": 2_400_000_000, "frequency_available": tuning_range, "powerdown": 0, "external": 0}
    path = {"sampling_frequency": 30_720_000, "rf_bandwidth": 18_000_000}
    core = {"sampling_frequency": 0, "sampling_frequency_available": "", "calibscale": 1, "calibphase": 0}
    tracking = {f"{kind}_tracking_en": 1 for kind in ("quadrature", "rf_dc_offset", "bb_dc_offset")}
    groups = {
        (PHY,): {"filter_fir_config": "", "tx_path_rates": "", "xo_correction": BOOT_XO_HZ}
        | {"calib_mode": "auto", "calib_mode_available": modes, "ensm_mode": "fdd"},
        (PHY, "DEBUG"): {"loopback": 0, "bist_tone": 0, "bist_prbs": 0},
        RX: {"hardwaregain": 71, "hardwaregain_available": "", "gain_control_mode": "slow_attack"}
        | {"rf_bandwidth_available": "[200000 1 56000000]", "rf_port_select": "A_BALANCED"}
        | path
        | tracking,
        TX: {"hardwaregain": -10, "hardwaregain_available": tx_gain_range}
        | {"rf_bandwidth_available": "[200000 1 40000000]", "rf_port_select": "A"}
        | path,
        RX_LO: lo,
        TX_LO: lo,
        FIR[:3]: {FIR[3]: 0},
        **{(DAC, "OUTPUT", f"voltage{n}"): core for n in range(2)},
        **{tone: {"raw": 1, "scale": 0} for tone in TONES},
        **{(ADC, "INPUT", f"voltage{n}"): core | {"calibbias": 0} for n in range(2)},
        **{(device, "DEBUG"): {"direct_reg_access": 0} for device in (DAC, ADC)},
    }
    return {(*place, name): str(value) for place, group in groups.items() for name, value in group.items()}


def describe(serial, attributes):
    facts = {"hw_model": "Emulated PlutoSDR", "hw_serial": serial, "fw_version": "v0.32"}
    facts["ad9361-phy,xo_correction"] = str(BOOT_XO_HZ)
    xml = f'<?xml version="1.0"?><!DOCTYPE context [{DTD}]><context name="network">'
    xml += "".join(f'<context-attribute name="{k}" value={quoteattr(v)}/>' for k, v in facts.items())
    for device, name in NAMES.items():
        xml += f'<device id="{device}" name="{name}">'
        for place in dict.fromkeys(key[:-1] for key in attributes if key[0] == device):
            tag = "debug-attribute" if "DEBUG" in place else "attribute"
            inner = "".join(f'<{tag} name="{key[-1]}"/>' for key in attributes if key[:-1] == place)
            if len(place) == 3 and device != PHY and place[2].startswith("voltage"):
                bits = 16 if device == DAC else 12
                inner += f'<scan-element index="{place[2][-1]}" format="le:S{bits}/16&gt;&gt;0"/>'
            if len(place) == 3:
                inner = f'<channel id="{place[2]}" type="{place[1].lower()}">{inner}</channel>'
            xml += inner
        xml += "</device>"
    return xml + "</context>"
