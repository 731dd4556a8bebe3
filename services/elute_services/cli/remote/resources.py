"""The named, versioned things that the service processes with: methods, libraries and the lab's retention models."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click

from elute_schemas.runs import Kind
from elute_services.cli.local.process import read_method
from elute_services.cli.options import read_options_from, reading_options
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
)
from elute_services.cli.remote.standards import standards_from, standards_options
from elute_services.client.routes import route

if TYPE_CHECKING:
    from elute_services.client.connection import Connection

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_reference = click.argument("name", metavar="NAME[@VERSION]")


def document_group(name: str, plural: str, summary: str, about: Columns) -> click.Group:
    """A group with the commands that every kind has: list, versions and retire."""
    group = click.Group(name, help=summary)
    columns: Columns = {
        "Name": "name",
        "Version": "version",
        "Saved, UTC": moment("created_at"),
        "By": "created_by",
        "Retired": "retired",
        **about,
    }

    @group.command("list")
    @json_option
    @connected
    def list_newest(service: "Connection", as_json: bool) -> None:
        """List the newest version of each."""
        show_items(service.get(route(plural))["items"], columns, as_json, f"The service has no {plural}.")

    @group.command()
    @click.argument("name")
    @json_option
    @connected
    def versions(service: "Connection", name: str, as_json: bool) -> None:
        """List the versions of one."""
        show_items(service.get(route(plural, name, "versions"))["items"], columns, as_json, "")

    @group.command()
    @click.argument("name")
    @connected
    def retire(service: "Connection", name: str) -> None:
        """Take one out of the list and of default use. Its versions are kept."""
        service.call("DELETE", route(plural, name))
        say(f"Retired {name}.")

    return group


def saved_as(info: Item) -> str:
    """The sentence that names a newly saved version."""
    return f"Saved as {info['name']}@{info['version']}."


methods = document_group(
    "methods",
    "methods",
    "Keep named, versioned processing settings.",
    {"Settings": lambda info: json.dumps(info["summary"], ensure_ascii=False)},
)
libraries = document_group(
    "libraries",
    "libraries",
    "Keep libraries of retention indices and UV spectra.",
    {
        "Entries": lambda info: info["summary"].get("entries"),
        "Skipped": lambda info: info["summary"].get("skipped_rows") or None,
        "Phase": lambda info: info["summary"].get("phase"),
        "Source": lambda info: info["summary"].get("source"),
    },
)
lab_models = document_group(
    "lab-models",
    "models",
    "Keep the retention models that the lab has trained.",
    {"Fit": lambda info: info["summary"].get("identifier")},
)
lab_models.hidden = True  # Now `elute model --remote`.


@methods.command("save")
@click.argument("name")
@click.argument("file", type=_FILE)
@json_option
@connected
def save_method(service: "Connection", name: str, file: Path, as_json: bool) -> None:
    """Add a version from a JSON or TOML file."""
    settings = read_method(file).model_dump(mode="json", exclude_unset=True)
    info = service.call("PUT", route("methods", name), json=settings)
    report(info, saved_as(info), as_json)


@methods.command("show")
@_reference
@connected
def show_method(service: "Connection", name: str) -> None:
    """Print every setting, as JSON that `save` takes."""
    click.echo(json.dumps(service.get(route("methods", name)), indent=2))


@click.group()
def instruments() -> None:
    """List instruments, and set each one's default method."""


@instruments.command("list")
@json_option
@connected
def list_instruments(service: "Connection", as_json: bool) -> None:
    """List the instruments and their default methods."""
    columns: Columns = {"Instrument": "name", "Default method": lambda each: each["method"] or "(built in)"}
    show_items(service.get("/instruments")["items"], columns, as_json, "No instrument has sent a run.")


@instruments.command()
@click.argument("instrument")
@click.argument("method", required=False, metavar="[METHOD[@VERSION]]")
@click.option("--clear", is_flag=True, help="Go back to the built-in method.")
@connected
def default(service: "Connection", instrument: str, method: str | None, clear: bool) -> None:
    """Set the method for an instrument's runs that name none."""
    if bool(method) == clear:
        raise click.UsageError("Name a METHOD, or pass --clear.")
    known = [each["name"] for each in service.get("/instruments")["items"]]
    service.call("PUT", route("instruments", instrument), json={"method": method})
    say(f"{instrument} now uses {method or 'the built-in method'}. Its earlier results stay until reprocessed.")
    if instrument not in known:
        say(f"Note: no run has come from {instrument} yet. Known so far: {', '.join(known) or 'none'}.", err=True)


@libraries.command("save")
@click.argument("name")
@click.argument("file", type=_FILE)
@click.option("--phase", help="The phase that its indices were measured on, where its rows do not say.")
@click.option("--source", help="Where its values come from, for the record.")
@reading_options()
@json_option
@connected
def save_library(service: "Connection", name: str, file: Path, as_json: bool, **given: Any) -> None:
    """Add a version from a CSV, TSV, xlsx, MSP or JCAMP-DX file."""
    fields = {"phase": given["phase"], "source": given["source"], **read_options_from(given).model_dump()}
    info = _put_file(service, route("libraries", name), file, fields)
    summary = info["summary"]
    report(
        info, f"{saved_as(info)} Entries: {summary['entries']:,}. Rows skipped: {summary['skipped_rows']:,}.", as_json
    )
    if not as_json:
        _show_notes(summary)


@libraries.command("from-standards", hidden=True)  # Now `elute make-library --remote`.
@click.argument("name")
@standards_options
@json_option
@connected
def library_from_standards(service: "Connection", name: str, as_json: bool, **given: Any) -> None:
    """Add a version of a library, with the UV spectra of the standards that match the filter."""
    info = service.call("PUT", route("libraries", name, "from-standards"), json=standards_from(given))
    report(info, f"{saved_as(info)} Entries: {info['summary']['entries']:,}.", as_json)
    for warning in info["summary"]["warnings"]:
        say(f"Note: {warning}", err=True)


@libraries.command("show")
@_reference
@click.option("--kind", type=click.Choice(get_args(Kind)), help="For `confirmed`: of which runs.  [default: gc]")
@json_option
@connected
def show_library(service: "Connection", name: str, kind: str | None, as_json: bool) -> None:
    """List a library's entries. `confirmed` holds what analysts have confirmed."""
    library = service.get(route("libraries", name), kind=kind)
    if as_json:
        click.echo(json.dumps(library))
        return
    columns: Columns = {
        "Name": "name",
        "CAS": "cas",
        "Index": formatted("retention_index", ".1f"),
        "Predicted": formatted("predicted_index", ".0f"),
        "Phase": lambda entry: entry["phase"] or library["phase"],
        "Time, min": formatted("retention_time_min", ".3f"),
        "UV spectrum": lambda entry: entry["spectrum"] is not None,
        "Structure": "smiles",
    }
    show_items(library["entries"], columns, as_json, "The library is empty.")
    _show_notes(library)


@lab_models.command("save")
@click.argument("name")
@click.argument("file", type=_FILE)
@json_option
@connected
def save_model(service: "Connection", name: str, file: Path, as_json: bool) -> None:
    """Add a version from a file that `elute model train` wrote."""
    info = _put_file(service, route("models", name), file, {})
    report(info, f'{saved_as(info)} A method takes it with gc.model = "{name}".', as_json)


@lab_models.command("download")
@_reference
@click.argument("out", type=click.Path(dir_okay=False, path_type=Path))
@connected
def download_model(service: "Connection", name: str, out: Path) -> None:
    """Write a model's file, for use with no service."""
    service.download(route("models", name), out)
    say(f"Wrote {out}")


def _put_file(service: "Connection", path: str, file: Path, fields: Item) -> Any:
    from elute_services.client import uploads

    with uploads.reading(file), uploads.copy_of(file) as content:
        files = {"file": (uploads.upload_name(file), content)}
        return service.call("PUT", path, data=uploads.as_form(fields), files=files)


def _show_notes(library: Item) -> None:
    for row in library["skipped"]:
        say(f"Skipped: {row}")
    for warning in library["warnings"]:
        say(f"Note: {warning}")
