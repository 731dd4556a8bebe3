"""The options that choose standards or samples among the service's runs, and the requests made from them."""

from typing import Any

import click

from elute_schemas.amounts import TableRequest
from elute_schemas.calibrations import StandardsRequest
from elute_schemas.runs import RunFilter
from elute_schemas.validation import validate
from elute_services.cli.options import Command
from elute_services.cli.remote.connection import filter_from, filter_options, named_numbers

ids_argument = click.argument("ids", nargs=-1, metavar="[RUN]...")
max_shift_option = click.option(
    "--max-shift", "max_shift_percent", type=float, metavar="PERCENT", help="The furthest that a compound may move."
)


def standards_options(command: Command) -> Command:
    """Add the options that choose standards, and say where their analytes elute."""
    options = (
        ids_argument,
        filter_options(RunFilter),
        click.option("--time", multiple=True, metavar="ANALYTE=MIN", help="Where an analyte elutes in the standards."),
        click.option(
            "--wavelengths", "wavelength_range_nm", type=(float, float), metavar="NM NM", help="Use only these."
        ),
        max_shift_option,
    )
    for option in reversed(options):
        command = option(command)
    return command


def standards_from(given: dict[str, Any]) -> dict[str, Any]:
    """The body of a request for a calibration or a library, from those options."""
    return request_from(StandardsRequest, {**given, "retention_times_min": named_numbers(given["time"], "--time")})


def request_from(model: type[TableRequest | StandardsRequest], given: dict[str, Any]) -> dict[str, Any]:
    """A request's JSON, checked here, with only what the user set."""
    values = {name: given[name] for name in model.model_fields if given.get(name) is not None}
    request = validate(model, {**values, "filter": filter_from(RunFilter, given)}, "The options")
    return request.model_dump(mode="json", exclude_unset=True)
