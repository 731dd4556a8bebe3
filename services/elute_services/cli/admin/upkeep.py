"""The operator's commands. They work on the store directly, so they need no key, and the service may be running."""

import getpass
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import click

from elute_schemas.access import KeyRequest, KeyRole
from elute_schemas.validation import validate
from elute_services.cli.options import data_option

if TYPE_CHECKING:
    from elute_store.store import Store
    from elute_store.upkeep.findings import Findings


@click.command()
@data_option
def verify(data: Path | None) -> None:
    """Check every stored file against its checksum."""
    from elute_store.upkeep.verify import verify

    _report("Checked", verify(_open(data)))


@click.command()
@data_option
def reindex(data: Path | None) -> None:
    """Rebuild the catalogue from the data folder, and mend what can be."""
    from elute_store.upkeep.reindex import reindex

    _report("Indexed", reindex(_open(data, mend=True), _operator()))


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
    from elute_store.upkeep.restore import require_backup, restore

    require_backup(source)
    _report("Restored", restore(_open(data, create=True, mend=True, refill=True), source, _operator()))


@click.command()
@data_option
def status(data: Path | None) -> None:
    """Show the store's id, its last scrub and its damaged files."""
    from elute_store.catalogue import damage
    from elute_store.upkeep.metrics import read_figures

    store = _open(data)
    with store.catalogue.read() as tx:
        figures, damaged = read_figures(tx), damage.list_all(tx)
    scrubbed = datetime.fromtimestamp(figures.scrub_finished_s, UTC)
    click.echo(f"Store {store.catalogue.store_id} in {store.folder.root}")
    click.echo(f"Jobs: {figures.queued} waiting, {figures.running} running")
    click.echo(f"Last scrub: {_moment(scrubbed) if figures.scrub_finished_s else 'none yet'}")
    click.echo(f"Damaged files: {len(damaged) or 'none known'}")
    for row in damaged:
        click.echo(f"  {row.path} {row.fault} (found {_moment(row.found_at)})")
    sys.exit(1 if damaged else 0)


@click.command()
@data_option
def allow_downgrade(data: Path | None) -> None:
    """Let this release process runs again, after a newer one has."""
    from elute_store.jobs import algorithms

    own = algorithms.own_algorithms()
    with _open(data).catalogue.write() as tx:
        kinds = algorithms.allow_downgrade(tx, own, _operator())
    click.echo(
        f"This release may process {' and '.join(kinds)} runs again." if kinds else "No newer release has run here."
    )


@click.group()
def keys() -> None:
    """Create, list and revoke API keys."""


@keys.command()
@click.argument("name")
@click.option("--role", type=click.Choice(get_args(KeyRole)), required=True)
@click.option("--instrument", help="The instrument whose runs it sends.  [default: NAME]")
@click.option("--expires-at", metavar="TIME", help="ISO 8601, in UTC unless it has a zone.  [default: never]")
@click.option("--days", type=click.IntRange(1, 36500), help="Expire after this many days.")
@data_option
def create(
    name: str, role: str, instrument: str | None, expires_at: str | None, days: int | None, data: Path | None
) -> None:
    """Print a new key. It cannot be shown again."""
    from elute_store.catalogue.keys import create_key

    if expires_at and days:
        raise click.UsageError("Give --expires-at or --days, not both.")
    expiry = datetime.now(UTC) + timedelta(days=days) if days else expires_at
    request = validate(
        KeyRequest, {"name": name, "role": role, "instrument": instrument, "expires_at": expiry}, "The key"
    )
    with _open(data).catalogue.write() as tx:
        key = create_key(tx, request, _operator())
    click.echo(key.secret)


@keys.command("list")
@data_option
def list_(data: Path | None) -> None:
    """Show every key's name, role and state."""
    from elute_store.catalogue.keys import has_expired, list_keys

    with _open(data).catalogue.read() as tx:
        for key in list_keys(tx):
            if key.revoked_at:
                state = f"revoked {key.revoked_at:%Y-%m-%d}"
            elif key.expires_at:
                state = f"{'expired' if has_expired(key, tx.now) else 'active until'} {_moment(key.expires_at)}"
            else:
                state = "active"
            state += f", for {key.instrument}" if key.instrument else ""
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


def _open(data: Path | None, *, create: bool = False, mend: bool = False, refill: bool = False) -> "Store":
    from elute_store.settings import Settings
    from elute_store.store import open_store

    return open_store(Settings.from_environment(data=data), create=create, mend=mend, refill=refill)


def _moment(when: datetime) -> str:
    return f"{when:%Y-%m-%d %H:%M} UTC"


def _operator() -> str:
    try:
        return f"(console: {getpass.getuser()})"
    except (KeyError, OSError):  # A container's user need have no name.
        return "(console)"


def _report(verb: str, findings: "Findings") -> None:
    for note in findings.notes:
        click.echo(note)
    for problem in findings.problems:
        click.echo(problem, err=True)
    click.echo(
        f"{verb} {findings.runs:,} runs in {findings.files:,} files. Problems: {len(findings.problems) or 'none'}."
    )
    sys.exit(1 if findings.problems else 0)
