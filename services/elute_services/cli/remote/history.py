"""A run's versions: list them, compare two, approve one."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING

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
@version_option
@json_option
@connected
def approve(service: "Connection", run: str, reason: str, withdraw: bool, version: int | None, as_json: bool) -> None:
    """Approve a result, so that it stays current."""
    body = {"action": "withdraw" if withdraw else "approve", "version": version, "reason": reason}
    review = service.call("POST", route("runs", run, "approval"), json=body)
    verb = "Withdrew the approval of" if withdraw else "Approved"
    report(review, f"{verb} version {review['version']} of run {run}.", as_json)


def _both(field: str, style: str) -> Callable[[Item], str]:
    def cell(change: Item) -> str:
        values = [formatted(field, style)(change[side]) for side in ("before", "after") if change[side]]
        return " -> ".join(dict.fromkeys(value or "none" for value in values)) if any(values) else ""

    return cell
