"""Correct what a run is said to be, or void it."""

import json
from typing import TYPE_CHECKING, Any, get_args

import click

from elute_schemas.corrections import CorrectionRequest
from elute_schemas.runs import Role
from elute_schemas.validation import validate
from elute_services.cli.remote.connection import (
    Columns,
    Item,
    connected,
    json_option,
    moment,
    named_numbers,
    report,
    show_items,
)
from elute_services.client.routes import route

if TYPE_CHECKING:
    from elute_services.client.connection import Connection

_reason_option = click.option("--reason", required=True, help="Why, for the record.")


@click.command()
@click.argument("run")
@click.option("--sample", help="Its sample's name.")
@click.option("--role", type=click.Choice(get_args(Role)))
@click.option("--instrument", help="Its instrument's name; '' for none.")
@click.option("--acquired-at", metavar="TIME", help="ISO 8601, in UTC unless it has a zone.")
@click.option("--amount", multiple=True, metavar="ANALYTE=NUMBER", help="A standard's concentration. Give all of them.")
@_reason_option
@json_option
@connected
def correct(service: "Connection", run: str, amount: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Correct a run's sample, role, instrument, time or amounts.

    The old values are kept. Runs whose blank, ladder or method this changes are processed again.
    """
    fields = {**given, "amounts": named_numbers(amount, "--amount")}
    changes = {name: value for name, value in fields.items() if value is not None}
    if changes.get("instrument") == "":
        changes["instrument"] = None
    _send(service, run, changes, f"Corrected run {run}.", as_json)


@click.command()
@click.argument("run")
@_reason_option
@click.option("--undo", is_flag=True, help="Put the run back in use.")
@json_option
@connected
def void(service: "Connection", run: str, reason: str, undo: bool, as_json: bool) -> None:
    """Take a run out of use, and keep it."""
    done = f"Run {run} is in use again." if undo else f"Run {run} is void."
    _send(service, run, {"void": not undo, "reason": reason}, done, as_json)


@click.command()
@click.argument("run")
@json_option
@connected
def corrections(service: "Connection", run: str, as_json: bool) -> None:
    """List a run's corrections, with the old values."""
    columns: Columns = {"When, UTC": moment("at"), "By": "by", "Change": _change, "Why": "reason"}
    show_items(service.get(route("runs", run, "corrections"))["items"], columns, as_json, "The run has none.")


def _send(service: "Connection", run: str, changes: dict[str, Any], done: str, as_json: bool) -> None:
    body = validate(CorrectionRequest, changes, "The options").model_dump(mode="json", exclude_unset=True)
    answer = service.call("PATCH", route("runs", run), repeatable=True, json=body)
    report(
        answer,
        done + (" It must be approved again." if answer["approval_outdated"] and not answer["void"] else ""),
        as_json,
    )


def _change(correction: Item) -> str:
    def shown(side: str, field: str) -> str:
        return json.dumps(correction[side][field], ensure_ascii=False)

    return "; ".join(f"{field}: {shown('before', field)} -> {shown('after', field)}" for field in correction["after"])
