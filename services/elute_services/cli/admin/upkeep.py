"""The operator's commands. They work on the store directly, so they need no key, and the service may be running."""

import getpass
import sys
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import click

from elute_schemas.access import KeyRequest, KeyRole
from elute_schemas.validation import validate
from elute_services.cli.options import data_option

if TYPE_CHECKING:
    from elute_store.store import Store
    from elute_store.upkeep.verify import Findings


@click.command()
@data_option
def verify(data: Path | None) -> None:
    """Check every stored file against its checksum."""
    from elute_store.upkeep.verify import verify

    _report("Checked", verify(_open(data)))


@click.command()
@data_option
def reindex(data: Path | None) -> None:
    """Rebuild the catalogue's runs and results from the HDF5 files."""
    from elute_store.upkeep.reindex import reindex

    _report("Indexed", reindex(_open(data), _operator()))


@click.command()
@click.argument("target", type=click.Path(path_type=Path))
@data_option
def backup(target: Path, data: Path | None) -> None:
    """Copy the store to a folder, or bring an earlier backup up to date."""
    from elute_store.upkeep.backup import back_up

    _report("Backed up", back_up(_open(data), target, _operator()))


@click.command()
@click.argument("source", type=click.Path(exists=True, file_okay=False, path_type=Path))
@data_option
def restore(source: Path, data: Path | None) -> None:
    """Bring back from a backup whatever the store lacks or has damaged."""
    from elute_store.upkeep.backup import restore

    _report("Restored", restore(_open(data, create=True), source, _operator()))


@click.group()
def keys() -> None:
    """Create, list and revoke API keys."""


@keys.command()
@click.argument("name")
@click.option("--role", type=click.Choice(get_args(KeyRole)), required=True)
@data_option
def create(name: str, role: str, data: Path | None) -> None:
    """Print a new key. It cannot be shown again."""
    from elute_store.catalogue.keys import create_key

    request = validate(KeyRequest, {"name": name, "role": role}, "The key")
    with _open(data).catalogue.write() as tx:
        key = create_key(tx, request, _operator())
    click.echo(key.secret)


@keys.command("list")
@data_option
def list_(data: Path | None) -> None:
    """Show every key's name, role and state."""
    from elute_store.catalogue.keys import list_keys

    with _open(data).catalogue.read() as tx:
        for key in list_keys(tx):
            state = f"revoked {key.revoked_at:%Y-%m-%d}" if key.revoked_at else "active"
            click.echo(f"{key.name:30} {key.role:12} created {key.created_at:%Y-%m-%d}  {state}")


@keys.command()
@click.argument("name")
@data_option
def revoke(name: str, data: Path | None) -> None:
    """Stop a key from working, at once."""
    from elute_store.catalogue.keys import revoke_key

    with _open(data).catalogue.write() as tx:
        revoke_key(tx, name, _operator())
    click.echo(f"Revoked {name}.")


def _open(data: Path | None, *, create: bool = False) -> "Store":
    from elute_store.settings import Settings
    from elute_store.store import open_store

    return open_store(Settings.from_environment(data=data), create=create)


def _operator() -> str:
    try:
        return f"(console: {getpass.getuser()})"
    except (KeyError, OSError):  # A container's user need have no name.
        return "(console)"


def _report(verb: str, findings: "Findings") -> None:
    for problem in findings.problems:
        click.echo(problem, err=True)
    click.echo(
        f"{verb} {findings.runs:,} runs in {findings.files:,} files. Problems: {len(findings.problems) or 'none'}."
    )
    sys.exit(1 if findings.problems else 0)
