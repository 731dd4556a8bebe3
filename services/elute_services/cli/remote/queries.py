"""Ask the service for runs, results and identifications."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from elute_schemas.identifications import IdentificationFilter
from elute_schemas.runs import RunFilter
from elute_services.cli.remote.connection import (
    Columns,
    Item,
    acquired,
    connected,
    filter_from,
    filter_options,
    formatted,
    json_option,
    limit_option,
    say,
    show_list,
    version_option,
)
from elute_services.client.routes import route
from elute_services.figures import figure, percent

if TYPE_CHECKING:
    from elute_services.client.connection import Connection

_EXPORTS = {".csv": "result.csv", ".xlsx": "result.xlsx", ".h5": "result.h5", ".html": "report.html"}


def _status(run: Item) -> str:
    states = {
        "void": "void",
        "damaged": "damaged",
        "approval_outdated": "changed since approval",
        "approved": "approved",
    }
    return next((word for field, word in states.items() if run.get(field)), str(run["status"]))


RUN_COLUMNS: Columns = {
    "Run": "id",
    "Sample": "sample",
    "Kind": "kind",
    "Role": lambda run: None if run.get("role") == "sample" else run.get("role"),
    "Instrument": "instrument",
    "Acquired, UTC": acquired,
    "Status": _status,
    "Peaks": "peaks",
    "Reason": "reason",
}


@click.command()
@click.argument("ids", nargs=-1, metavar="[RUN]...")
@filter_options(RunFilter)
@limit_option
@json_option
@connected
def runs(service: "Connection", limit: int | None, as_json: bool, **given: Any) -> None:
    """List runs and their status, newest first."""
    show_list(service, "/runs", filter_from(RunFilter, given), limit, RUN_COLUMNS, as_json, "No run matches.")


@click.command()
@filter_options(IdentificationFilter)
@limit_option
@json_option
@connected
def identifications(service: "Connection", limit: int | None, as_json: bool, **given: Any) -> None:
    """Search for compounds across all runs."""
    columns: Columns = {
        "Run": "run_id",
        "Sample": "sample",
        "Acquired, UTC": acquired,
        "Time, min": formatted("retention_time_min", ".3f"),
        "Index": formatted("retention_index", ".1f"),
        "Area": lambda item: figure(item["area"]),
        "Name": lambda item: item["name"] or "(unknown)",
        "Probability": lambda item: "confirmed" if item["confirmed"] else item["name"] and percent(item["probability"]),
    }
    query = filter_from(IdentificationFilter, given)
    show_list(service, "/identifications", query, limit, columns, as_json, "No identification matches.")


@click.command()
@click.argument("run")
@version_option
@json_option
@connected
def result(service: "Connection", run: str, version: int | None, as_json: bool) -> None:
    """Show a run's result."""
    answer = service.get(route("runs", run, "result"), version=version)
    if as_json:
        click.echo(json.dumps(answer))
    else:
        show_answer(answer)


@click.command()
@click.argument("run")
@click.argument("out", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--raw", is_flag=True, help="The bytes that were uploaded, in place of the result.")
@click.option("--approved", is_flag=True, help="The table, workbook or report as it was approved.")
@version_option
@connected
def download(service: "Connection", run: str, out: Path, raw: bool, approved: bool, version: int | None) -> None:
    """Save a run's result, report or original file.

    The ending of OUT says which: .csv, .xlsx or .h5 for the result, and .html for a printable report.
    """
    if not raw and out.suffix.lower() not in _EXPORTS:
        raise click.BadParameter(f"end it with one of {', '.join(_EXPORTS)}, or pass --raw.", param_hint="OUT")
    if approved and (raw or version or out.suffix.lower() == ".h5"):
        raise click.UsageError("--approved is for .csv, .xlsx and .html, and takes neither --raw nor --version.")
    part = "raw" if raw else _EXPORTS[out.suffix.lower()]
    service.download(route("runs", run, *(["approved"] if approved else []), part), out, version=version)
    say(f"Wrote {out}")


def show_answer(answer: dict[str, Any]) -> None:
    """Show a result from the service as `elute process` would."""
    from elute_services.cli.display import show_result
    from elute_services.client.connection import parse
    from elute_services.client.rows import contract_of

    show_result(parse(contract_of(answer).result, answer))
