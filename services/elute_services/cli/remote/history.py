"""A run's versions: list them, compare two, approve one, and show what was approved."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from elute_services.cli.remote.connection import (
    Columns,
    Item,
    connected,
    formatted,
    json_option,
    moment,
    report,
    say,
    show_items,
    version_option,
)
from elute_services.cli.remote.queries import show_answer
from elute_services.client.routes import route

if TYPE_CHECKING:
    from elute_services.client.connection import Connection

_VERSION_COLUMNS: Columns = {
    "Version": "version",
    "State": lambda each: "current, approved" if each["approved"] else "current" if each["current"] else "",
    "Made, UTC": moment("created_at"),
    "Why": "cause",
    "By": "requested_by",
    "Method": lambda each: each["basis"]["method"] or "(built in)",
    "Libraries": lambda each: each["basis"]["libraries"],
    "Peaks": "peaks",
}


@click.command()
@click.argument("run")
@json_option
@connected
def versions(service: "Connection", run: str, as_json: bool) -> None:
    """List the versions of a run's result."""
    items = service.get(route("runs", run, "versions"))["items"]
    show_items(items, _VERSION_COLUMNS, as_json, "The run has no result yet.")


@click.command()
@click.argument("run")
@click.argument("before", type=click.IntRange(1), required=False)
@click.argument("after", type=click.IntRange(1), required=False)
@json_option
@connected
def compare(service: "Connection", run: str, before: int | None, after: int | None, as_json: bool) -> None:
    """Show how two versions of a result differ.

    AFTER is the newest unless given, and BEFORE the one that precedes it.
    """
    after = after or service.get(route("runs", run)).get("latest_version") or 1
    if before is None and after == 1:
        raise click.ClickException(f"Run {run} has no second version to compare with.")
    difference = service.get(route("runs", run, "difference"), before=before or after - 1, after=after)
    report(difference, f"Run {run}, from version {difference['before']} to {after}", as_json)
    if as_json:
        return
    for name, (old, new) in difference["settings"].items():
        say(f"  {name}: {json.dumps(old, ensure_ascii=False)} -> {json.dumps(new, ensure_ascii=False)}")
    columns: Columns = {
        "Change": "change",
        "Time, min": _both("retention_time_min", ".3f"),
        "Index": _both("retention_index", ".1f"),
        "Area": _both("area", ".5g"),
        "Area, %": formatted("area_change_percent", "+.1f"),
        "Name": _both("name", ""),
    }
    changed = [peak for peak in difference["peaks"] if peak["change"] != "same"]
    show_items(changed, columns, as_json, "No peak differs.")
    if changed:
        click.echo(f"Peaks that are the same: {len(difference['peaks']) - len(changed)}.")


@click.command()
@click.argument("run")
@click.option("--reason", required=True, help="Why, for the record.")
@click.option("--withdraw", is_flag=True, help="Take the approval back.")
@click.option("--calibration", metavar="NAME[@N]", help="Approve its amounts.  [default: each that finds an analyte]")
@click.option("--dilution", type=float, help="Multiply those concentrations by this.")
@click.option("--internal-standard-amount", type=float, help="In the sample.  [default: the standards']")
@version_option
@json_option
@connected
def approve(service: "Connection", run: str, withdraw: bool, as_json: bool, **given: Any) -> None:
    """Approve a result, so that it is kept as it stands and stays current."""
    stated = {name: value for name, value in given.items() if value is not None}
    body = {"action": "withdraw" if withdraw else "approve", **stated}
    review = service.call("POST", route("runs", run, "approval"), json=body)
    verb = "Withdrew the approval of" if withdraw else "Approved"
    report(review, f"{verb} version {review['version']} of run {run}.", as_json)


@click.command()
@click.argument("run")
@json_option
@connected
def approved(service: "Connection", run: str, as_json: bool) -> None:
    """Show what was approved, exactly as it then stood."""
    copy = service.get(route("runs", run, "approved"))
    signed = f"approved by {copy['by']}, {moment('at')(copy)} UTC: {copy['reason']}"
    report(copy, f"{copy['sample']}, version {copy['version']}, {signed}", as_json)
    if as_json:
        return
    show_answer(copy["result"])
    for found in copy["amounts"]:
        say(f"Amounts by the calibration {found['calibration']}, at a dilution of {found['dilution']:g}")
        columns: Columns = {"Analyte": "analyte", "Concentration": formatted("concentration", ".5g")}
        columns = {**columns, "SD": formatted("concentration_sd", ".2g"), "Unit": "unit", "Flags": "flags"}
        show_items(found["amounts"], columns, as_json, "")
    say(f"SHA-256 {copy['sha256']}")
    for change in service.get(route("runs", run))["changes_since_approval"]:
        say(f"Not yet approved: {change}")


def _both(field: str, style: str) -> Callable[[Item], str]:
    def cell(change: Item) -> str:
        values = [formatted(field, style)(change[side]) for side in ("before", "after") if change[side]]
        return " -> ".join(dict.fromkeys(value or "none" for value in values)) if any(values) else ""

    return cell
