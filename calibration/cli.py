"""The `oddm-calibrate` command. It imports NumPy and Numba only once there is work to do."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, NoReturn

import click

from calibration.figures import check_report_path, save_report
from calibration.plan import CABLE_SNR_DB, STEPS, Plan
from calibration.results import Report
from hw.errors import InputError
from hw.support.quantity import parse_frequency
from transceiver.cli.confirm import ask_if_cabled
from transceiver.cli.errors import Failure, run_command
from transceiver.cli.options import HELP, options
from transceiver.cli.settings import read_settings
from transceiver.cli.signals import POLL_S, stop_signals
from transceiver.cli.streams import print_json, print_result, say

_TUNING = ("radio", "config", "profile", "grid", "spacing", "freq", "rolloff", "max-delay")


@click.group(
    invoke_without_command=True,
    context_settings=HELP,
)
@click.version_option(package_name="oddm", message="%(package)s %(version)s")
@click.pass_context
def command(context: click.Context) -> None:
    """Measure a radio's faults, and store the corrections that oddm then applies by itself.

    \b
    To try it without a radio:
      oddm-calibrate all --radio sim:ppm=17,rx_iq_db=0.6 --reference sim:ideal
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def _add_step(name: str, help: str, steps: tuple[str, ...]) -> None:
    @command.command(name, help=help)
    @options(*_TUNING)
    @click.option("--reference", metavar="RADIO", help="A second radio, to measure against.")
    @click.option("--carrier", metavar="HZ", help="For clock: the true frequency of a carrier that is heard.")
    @click.option(
        "--tx-gain", metavar="DB", help="The highest transmit gain. The default is 10 dB under the top."
    )
    @click.option("--rx-gain", metavar="DB", help="The receive gain to calibrate at.")
    @click.option("--snr", metavar="DB", help=f"Simulator: the cable's SNR. The default is {CABLE_SNR_DB:g}.")
    @click.option("--yes", "-y", is_flag=True, help="The cabling is in place: transmit without asking.")
    @click.option("--report", metavar="FILE", help="Save the results and their plots as .pdf, .png or .svg.")
    @options("seed", "paced", "force", "json")
    def step(**given: Any) -> None:
        _calibrate(_plan(given, steps), given)


for _name, _help in STEPS.items():
    _add_step(_name, _help, (_name,))
_add_step("all", "Every step that the radio and its cabling allow.", tuple(STEPS))


@command.command()
@options(*_TUNING, "json")
def show(**given: Any) -> None:
    """What is stored of a radio."""
    from calibration.run import identify, stored_text
    from hw.corrections import Corrections, calibration_path, load_calibration

    def plain(corrections: Corrections) -> dict[str, Any]:
        values = {key: value for key, value in asdict(corrections).items() if value is not None}
        return {key: [at.real, at.imag] if isinstance(at, complex) else at for key, at in values.items()}

    info = identify(Plan(read_settings(given)).address)
    if not given["json"]:
        print_result(stored_text(info))
        return
    stored = load_calibration(info)
    entries = [
        {
            "frequency_hz": e.frequency_hz,
            "sample_rate_hz": e.sample_rate_hz,
            "made": e.made,
            **plain(e.corrections),
        }
        for e in stored.entries
    ]
    radio_keys = {"make": info.make, "serial": info.serial, "file": str(calibration_path(info))}
    print_json({**radio_keys, "ppm": None, **plain(stored.clock), "entries": entries})


def _plan(given: Mapping[str, Any], steps: tuple[str, ...]) -> Plan:
    settings = read_settings(given)
    carrier_hz = None if given["carrier"] is None else parse_frequency(given["carrier"])
    snr_db = CABLE_SNR_DB if given["snr"] is None else settings.snr
    return Plan(settings, steps, given["reference"], carrier_hz, snr_db)


def _calibrate(plan: Plan, given: Mapping[str, Any]) -> None:
    if given["report"] is not None:
        check_report_path(given["report"], overwrite=bool(given["force"]))
    with stop_signals() as signals:
        from calibration.run import CalibrationRun

        def confirm(cabling: str, transmits: bool) -> bool:
            say(cabling)
            unasked = given["yes"] or not plan.needs_a_person(transmits)
            return unasked or ask_if_cabled(transmits, run.cancelled.is_set)

        def progress(step: str, _: float, text: str) -> None:
            if said[-1:] != [line := f"{step}: {text}"]:
                said.append(line)
                say(line)

        said: list[str] = []
        run = CalibrationRun(plan, confirm=confirm, progress=progress)
        try:
            run.start()
            while not run.join(POLL_S):
                if signals:
                    run.cancel()
        finally:
            run.cancel()
    _conclude(run.report, plan, given)


def _conclude(report: Report, plan: Plan, given: Mapping[str, Any]) -> None:
    if report.steps or not report.error:
        if given["json"]:
            print_json(report.as_dict())
        else:
            print_result(report.text())
    if given["report"] is not None and report.steps:
        save_report(report, given["report"], overwrite=bool(given["force"]))
    if report.error:
        raise report.error
    if report.cancelled:
        raise click.Abort
    if report.failed:
        raise Failure(f"{', '.join(report.failed)} failed: {next(iter(report.failed.values()))}")
    if not report.steps:
        raise InputError(f"{plan.steps[0]} cannot run: {report.left_out[plan.steps[0]]}")


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    run_command(command, "oddm-calibrate", arguments)
