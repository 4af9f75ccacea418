"""Planning a sweep through radios. Only settings that the caller gives can open one, never a results file."""

import dataclasses

from hw.address import parse_address
from hw.errors import InputError
from transceiver.settings import Settings
from transceiver.study.plan import DEFAULT_SNRS, Plan, RadioPlan, check_size, plan_sweep, several

CLEAN_SNR_DB = 60.0
"""That of a simulated radio's cable, when the sweep adds the noise."""


def plan_radio_sweep(
    settings: Settings,
    *,
    snr: object = None,
    tx_gain: object = None,
    speed: object = None,
    waveform: object = None,
    detector: object = None,
    errors: object = None,
    estimator: object = None,
    simulate: bool = False,
) -> Plan:
    """As `plan_sweep`, through the radios that the settings name, and over `snr` or over `tx_gain`.

    With the settings' `emulate`, `snr` has its usual default unless `tx_gain` lists several.
    """
    stepped = tx_gain is not None or settings.tx_gain is not None
    gains = tuple(sorted(several("tx-gain", tx_gain, settings.tx_gain))) if stepped else (None,)
    if snr is None and settings.emulate and len(gains) == 1:
        snr = DEFAULT_SNRS
    lists = {"speed": speed, "waveform": waveform, "detector": detector, "errors": errors}
    plan = plan_sweep(settings, snr=0 if snr is None else snr, estimator=estimator, **lists)  # type: ignore[arg-type]
    if not settings.emulate:
        asked = {
            "--channel": plan.channel != "awgn",
            "--speed": any(plan.speeds_kmh),
            "--snr": snr is not None,
        }
        if options := [name for name, given in asked.items() if given]:
            raise InputError(f"a radio gets {' and '.join(options)} only with --emulate; add it")
    if len(gains) > 1 and len(plan.snrs_db) > 1:
        raise InputError("a sweep steps either --snr or --tx-gain; give one of them a single value")
    radios = RadioPlan(
        tx_address=settings.tx_address,
        rx_address=settings.rx_address,
        emulate=settings.emulate,
        adds_noise=snr is not None,
        tx_gains_db=gains,
        rx_gain_db=settings.rx_gain,
        calibration=settings.calibration,
        simulate=simulate,
    )
    plan = dataclasses.replace(plan, radios=radios)
    check_size(plan)
    return plan


def desk_settings(plan: Plan, settings: Settings | None) -> Settings:
    """What the radios are opened and tuned with. A simulated one stands for a radio on a cable."""
    assert plan.radios
    if settings is None:
        raise InputError(
            "this sweep transmits, so it needs the settings that name its radios; give settings="
        )
    radios, format = plan.radios, settings.frame_format
    given = settings.tx_address, settings.rx_address, settings.spacing_hz, settings.frequency_hz
    planned = plan.format(plan.points[0])
    if given != (radios.tx_address, radios.rx_address, plan.spacing_hz, plan.frequency_hz) or any(
        getattr(format, name) != getattr(planned, name) for name in ("m", "n", "cp", "rolloff")
    ):
        raise InputError(
            "the settings name other radios or another signal than the plan; give the plan's own"
        )
    simulated = parse_address(settings.rx_address).kind == "sim"
    return dataclasses.replace(
        Settings(),
        **{name: getattr(settings, name) for name in _KEPT},
        rx_gain=radios.rx_gain_db,
        calibration=radios.calibration,
        emulate=radios.emulate,
        seed=plan.seed,
        snr=CLEAN_SNR_DB if simulated and radios.adds_noise else Settings().snr,
    )


_KEPT = (
    *("profile", "grid", "spacing", "freq", "rolloff", "max_delay"),
    *("radio", "tx_radio", "rx_radio", "burst", "workers"),
)
