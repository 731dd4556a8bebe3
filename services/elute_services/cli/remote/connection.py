"""What the commands that go through the service share: its address, their filters, and how lists are shown."""

import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from datetime import datetime
from functools import wraps
from typing import TYPE_CHECKING, Any, Literal, get_args, get_origin

import click
from pydantic import BaseModel

from elute_schemas.validation import validate
from elute_services.cli.options import Command

if TYPE_CHECKING:
    from elute_services.client.connection import Connection

Item = Mapping[str, Any]
Columns = Mapping[str, str | Callable[[Item], object]]
"""For each header, the field to show, or how to get the cell from an item."""

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
version_option = click.option("--version", type=click.IntRange(1), help="Another version than the current one.")
limit_option = click.option(
    "--limit", type=click.IntRange(0), help="The most rows; 0 for all.  [default: 50, or all with --json]"
)

_ROWS_SHOWN = 50  # About a screenful.
_IDS = ("Run", "Pass")  # These columns get copied into the next command.
_RETRY_S = 3  # A person is waiting, and can try again.
_FILTER_HELP = {
    "sample": "The whole sample name.",
    "instrument": "The whole name of the instrument.",
    "kind": "Only runs of this kind.",
    "role": "Only runs in this role.",
    "status": "Only runs in this state.",
    "run": "The id of a run.",
    "since": "Acquired at or after this, as 2026-03-01 or 2026-03-01T14:00+01:00. UTC unless it says otherwise.",
    "until": "Acquired before this.",
    "min_index": "The lowest retention index.",
    "max_index": "The highest retention index.",
    "min_time": "The earliest retention time, in minutes.",
    "max_time": "The latest retention time, in minutes.",
    "min_probability": "From 0 to 1.",
    "confirmed": "Only what an analyst has confirmed, or has not.",
}


def connected(command: Callable[..., None]) -> Callable[..., None]:
    """Add --url and --key, and pass the command a connection as its first argument."""

    @click.option("--url", help="The service's address.  [default: ELUTE_URL, else http://127.0.0.1:8000]")
    @click.option("--key", help="An API key.  [default: ELUTE_API_KEY]")
    @wraps(command)
    def connect(url: str | None, key: str | None, **given: Any) -> None:
        from elute_services.client.connection import Connection

        with closing(Connection(url, key, retry_s=_RETRY_S)) as service:
            command(service, **given)

    return connect


def filter_options(model: type[BaseModel]) -> Callable[[Command], Command]:
    """A flag for each field of a filter, but for a list of ids."""

    def decorate(command: Command) -> Command:
        for name, field in reversed(model.model_fields.items()):
            flag, kind = f"--{name.replace('_', '-')}", get_args(field.annotation)[0]
            explained = _FILTER_HELP.get(name, field.description)
            if kind is bool:
                command = click.option(f"{flag}/--not-{flag[2:]}", name, default=None, help=explained)(command)
            elif name != "ids":
                accepted = click.Choice(get_args(kind)) if get_origin(kind) is Literal else str
                command = click.option(flag, type=kind if kind in (int, float) else accepted, help=explained)(command)
        return command

    return decorate


def filter_from(model: type[BaseModel], given: Mapping[str, Any]) -> dict[str, Any]:
    """Only what was asked for, so that an older service is sent no field that it lacks."""
    values = {name: given[name] for name in model.model_fields if given.get(name) not in (None, ())}
    return validate(model, values, "The options").model_dump(mode="json", exclude_unset=True)


def named_numbers(given: tuple[str, ...], flag: str) -> dict[str, str] | None:
    """The values of a flag such as `--amount caffeine=0.5`, which a contract then checks."""
    numbers = {name.strip(): number for name, _, number in (text.rpartition("=") for text in given)}
    if "" in numbers or len(numbers) < len(given):
        raise click.BadParameter("give each analyte once, as in caffeine=0.5.", param_hint=flag)
    return numbers or None


def show_list(
    service: "Connection", path: str, query: Item, limit: int | None, columns: Columns, as_json: bool, empty: str
) -> None:
    """A paged list. JSON is streamed, and a table says when it has been cut short."""
    if as_json:
        show_items(service.items(path, limit or None, **query), columns, as_json, empty)
        return
    most = _ROWS_SHOWN if limit is None else limit or None
    items = list(service.items(path, most and most + 1, **query))
    show_items(items[:most], columns, as_json, empty)
    if most and len(items) > most:
        click.echo(f"There are more than these {most}. --limit 0 shows all.", err=True)


def show_items(items: Iterable[Item], columns: Columns, as_json: bool, empty: str) -> None:
    """A table without the columns that are empty throughout, or with `as_json` the items as the service gave them."""
    from elute_services.cli.display import show_table

    if as_json:
        for item in items:
            click.echo(json.dumps(item))
    elif rows := [[_cell(item, source) for source in columns.values()] for item in items]:
        kept = [column for column in range(len(columns)) if any(row[column] for row in rows)]
        cells = ([row[column] for column in kept] for row in rows)
        show_table([list(columns)[column] for column in kept], cells, whole=_IDS)
    else:
        click.echo(empty)


def report(item: Item, text: str, as_json: bool) -> None:
    """Print the service's answer with --json, and else a sentence."""
    if as_json:
        click.echo(json.dumps(item))
    else:
        say(text)


def say(text: str, *, err: bool = False) -> None:
    """A line that may hold users' text."""
    from elute_services.cli.display import printable

    click.echo(printable(text), err=err)


def formatted(field: str, style: str) -> Callable[[Item], str]:
    """A column that shows a number in a format such as `.3f`, and nothing for a null."""
    return lambda item: "" if item.get(field) is None else format(item[field], style)


def moment(field: str) -> Callable[[Item], str]:
    """The service's times are in UTC."""
    return lambda item: f"{datetime.fromisoformat(item[field]):%Y-%m-%d %H:%M}" if item.get(field) else ""


def acquired(item: Item) -> str:
    """The time of acquisition; or where that is unknown, the time of receipt, marked as such."""
    return moment("acquired_at")(item) + (" (received)" if item.get("acquired_at_source") == "receipt" else "")


def _cell(item: Item, source: str | Callable[[Item], object]) -> str:
    value = item.get(source) if isinstance(source, str) else source(item)
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return "" if value is None or value is False else "yes" if value is True else str(value)
