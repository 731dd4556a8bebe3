"""Options that several commands share."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

import click

from elute_schemas.reading import ReadOptions
from elute_schemas.validation import validate

Command = TypeVar("Command", bound=Callable[..., Any])

data_option = click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    help="The data folder.  [default: ELUTE_DATA, else ./elute-data]",
)


def reading_options(prefix: str = "") -> Callable[[Command], Command]:
    """A flag for each field of `ReadOptions`. With the prefix `ladder`, they are `--ladder-time-unit` and so on."""

    def decorate(command: Command) -> Command:
        for name, field in reversed(ReadOptions.model_fields.items()):
            literals = [part for part in get_args(field.annotation) if get_origin(part) is Literal]
            values: dict[str, Any] = {"type": click.Choice(get_args(literals[0])) if literals else str}
            command = click.option(
                f"--{_parameter(prefix, name).replace('_', '-')}",
                **({"is_flag": True} if field.annotation is bool else values),
                help=f"As --{name.replace('_', '-')}, for the {prefix}." if prefix else field.description,
            )(command)
        return command

    return decorate


def read_options_from(given: Mapping[str, Any], prefix: str = "") -> ReadOptions:
    """The values of the flags that `reading_options` added."""
    values = {name: given[_parameter(prefix, name)] for name in ReadOptions.model_fields}
    return validate(ReadOptions, {name: value for name, value in values.items() if value is not None}, "The options")


def _parameter(prefix: str, name: str) -> str:
    return f"{prefix}_{name}" if prefix else name
