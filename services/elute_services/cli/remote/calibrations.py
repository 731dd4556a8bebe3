"""Calibrations, concentrations and tables of compounds, from the runs in the service."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click

from elute_schemas.amounts import CompoundTable, RunAmounts, TableRequest
from elute_schemas.calibrations import Calibration, CurveModel, Weighting
from elute_schemas.runs import RunFilter
from elute_services.cli.options import Command
from elute_services.cli.remote.connection import connected, filter_options, json_option, report, version_option
from elute_services.cli.remote.resources import document_group, saved_as
from elute_services.cli.remote.standards import (
    ids_argument,
    max_shift_option,
    request_from,
    standards_from,
    standards_options,
)
from elute_services.client.routes import route

if TYPE_CHECKING:
    from elute_services.client.connection import Connection

_FILE = click.Path(dir_okay=False, path_type=Path)


def _preparation_options(command: Command) -> Command:
    dilution = click.option("--dilution", type=float, help="Multiply concentrations by this.")
    amount = click.option("--internal-standard-amount", type=float, help="In the samples.  [default: the standards']")
    return dilution(amount(command))


calibrations = document_group(
    "calibrations",
    "calibrations",
    "Keep the calibrations that `elute calibrate --remote` fitted.",
    {
        "Standards": lambda info: info["summary"].get("standards"),
        "Analytes": lambda info: info["summary"].get("analytes"),
    },
)


@calibrations.command(hidden=True)  # Now `elute calibrate --remote`.
@click.argument("name")
@standards_options
@click.option("--internal-standard", metavar="NAME", help="Calibrate on ratios to this compound.")
@click.option("--unit", help="Of the standards' amounts.")
@click.option("--model", type=click.Choice(get_args(CurveModel)), help="[default: linear from three levels on]")
@click.option("--weighting", type=click.Choice(get_args(Weighting)), help="[default: 1/x2]")
@json_option
@connected
def save(service: "Connection", name: str, as_json: bool, **given: Any) -> None:
    """Add a version of a calibration, from the standards that match the filter and the amounts pushed with them."""
    info = service.call("PUT", route("calibrations", name), json=standards_from(given))
    if not as_json:
        _show_calibration(service.get(route("calibrations", f"{name}@{info['version']}")))
    report(info, saved_as(info), as_json)


@calibrations.command()
@click.argument("name", metavar="NAME[@VERSION]")
@click.option("--report", "out", type=_FILE, help="Also write a printable report with the curves, as HTML.")
@click.option("--json", "as_json", is_flag=True, help="Print it as `elute quantify --calibration` takes it.")
@connected
def show(service: "Connection", name: str, out: Path | None, as_json: bool) -> None:
    """Show a calibration's curves."""
    calibration = service.get(route("calibrations", name))
    if out:
        service.download(route("calibrations", name, "report.html"), out)
    if as_json:
        click.echo(json.dumps(calibration))
    else:
        _show_calibration(calibration)


@click.command(hidden=True)
@click.argument("run")
@click.option("--calibration", required=True, metavar="NAME[@N]", help="One of `elute calibrations`.")
@_preparation_options
@version_option
@json_option
@connected
def amounts(service: "Connection", run: str, as_json: bool, **given: Any) -> None:
    """Show the concentrations in a run."""
    from elute_services.cli.amount_display import show_amounts
    from elute_services.client.connection import parse

    found = service.get(route("runs", run, "amounts"), **given)
    if as_json:
        click.echo(json.dumps(found))
    else:
        show_amounts(parse(RunAmounts, found))


@click.command(hidden=True)
@ids_argument
@filter_options(RunFilter)
@click.option("--calibration", metavar="NAME[@N]", help="Tabulate its analytes' concentrations, and not all areas.")
@_preparation_options
@max_shift_option
@click.option("--out", type=_FILE, help="Write the table to this .csv or .xlsx file.")
@click.option("--json", "as_json", is_flag=True, help="Print the table as one JSON object.")
@connected
def compounds(service: "Connection", out: Path | None, as_json: bool, **given: Any) -> None:
    """Match compounds across the chosen runs into one table."""
    from elute_services.cli.amount_display import show_compounds
    from elute_services.client.connection import parse

    if out and out.suffix.lower() not in (".csv", ".xlsx"):
        raise click.BadParameter("end it with .csv or .xlsx.", param_hint="--out")
    body = request_from(TableRequest, given)
    table = service.call("POST", "/tables", repeatable=True, json=body)
    if out:
        service.download("/tables", out, body={**body, "format": out.suffix.lower()[1:]})
    if as_json:
        click.echo(json.dumps(table))
    else:
        show_compounds(parse(CompoundTable, table), out)


def _show_calibration(answer: object) -> None:
    from elute_services.cli.amount_display import show_calibration
    from elute_services.client.connection import parse

    show_calibration(parse(Calibration, answer))
