"""The options that `elute push` and `elute watch` share: which things are runs, and what is said of each."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from elute_schemas.runs import Description, Instructions
from elute_schemas.validation import validate
from elute_services.cli.options import Command, read_options_from, reading_options

if TYPE_CHECKING:
    from elute_services.watcher.discovery import Rules

_PATTERNS = {
    "blanks": 'Runs so named are blanks, as in "blank*". Each pattern option may be given several times.',
    "ladders": "Runs so named are ladders.",
    "standards": "Runs so named are standards.",
    "include": "From a folder, send only what is so named, whatever its ending.",
    "exclude": "From a folder, leave out the files and subfolders so named.",
}


def sending_options(command: Command) -> Command:
    """Add the options that `push` and `watch` share."""
    options = (
        click.option("--instrument", help="Its name.  [default: an instrument key's name, else the file's header]"),
        click.option("--method", metavar="NAME[@N]", help="One of the service's.  [default: the instrument's]"),
        *(click.option(f"--{name}", multiple=True, metavar="PATTERN", help=text) for name, text in _PATTERNS.items()),
        click.option("--phase", help="GC: the stationary phase."),
        click.option("--index", type=click.Choice(["linear", "kovats"]), help="GC: for a ramp, or isothermal."),
        click.option("--dead-time", type=click.FloatRange(0), metavar="MIN", help="GC: for Kováts' index."),
        click.option("--first-carbon", type=click.IntRange(1, 100), help="GC: a nameless ladder's first alkane."),
        reading_options(),
    )
    for option in reversed(options):
        command = option(command)
    return command


def rules_from(given: Mapping[str, Any]) -> "Rules":
    """The file-name patterns among those options."""
    from elute_services.watcher.discovery import Rules

    return Rules(**{name: given[name] for name in _PATTERNS})


def form_from(given: Mapping[str, Any]) -> dict[str, str]:
    """An upload's fields. They are checked here, or a slip in them would look like a fault of every file."""
    from elute_services.client.uploads import as_form

    fields = read_options_from(given).model_dump(exclude_defaults=True)
    for model in (Description, Instructions):
        values = {name: given[name] for name in model.model_fields if given.get(name) is not None}
        fields |= validate(model, values, "The options").model_dump(exclude_unset=True)
    return as_form(fields)
