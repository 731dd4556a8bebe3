"""Which of a folder's runs the service holds, byte for byte: what a lab must know before it deletes its copies."""

from dataclasses import dataclass
from typing import Literal

from elute_schemas.errors import EluteError
from elute_services.watcher.contents import checksums_of, snapshot_of
from elute_services.watcher.delivery import Uploader, states_of
from elute_services.watcher.discovery import FolderListing, Found


@dataclass(frozen=True)
class RunStatus:
    """Whether one file or folder is stored, and if not, why."""

    path: str
    state: Literal["stored", "waiting", "refused", "not sent", "ignored"]
    detail: str
    run_id: str | None = None


def statuses(listing: FolderListing, uploader: Uploader, *, thorough: bool = True) -> list[RunStatus]:
    """The service is asked about every run. With `thorough`, each is read too, and not just known by its snapshot."""
    local = [_by_ledger(run, uploader, thorough) for run in listing.runs]
    states = states_of(uploader.service, (each.run_id for each in local if each.run_id))

    def confirmed(run_status: RunStatus) -> RunStatus:
        if run_status.run_id is None:
            return run_status
        if (state := states.get(run_status.run_id)) is None:
            return RunStatus(run_status.path, "waiting", "It was sent, but the service does not show it to this key.")
        return RunStatus(run_status.path, "stored", ": ".join(filter(None, (state.status, state.reason))), state.id)

    missed = [RunStatus(name, "not sent", reason) for name, reason in listing.missed.items()]
    ignored = [RunStatus(name, "ignored", reason) for name, reason in listing.ignored.items()]
    return sorted([*map(confirmed, local), *missed, *ignored], key=lambda run_status: run_status.path)


def _by_ledger(run: Found, uploader: Uploader, thorough: bool) -> RunStatus:
    entry = uploader.ledger.named(run.name)
    try:
        snapshot = snapshot_of(run.path)
        if not snapshot.size_bytes:
            return RunStatus(run.name, "ignored", "It is empty.")
        checksums = (
            entry.checksums if entry and entry.stamp == snapshot.stamp and not thorough else checksums_of(snapshot)
        )
    except (OSError, EluteError) as error:
        return RunStatus(run.name, "not sent", f"It cannot be read: {error}")
    if stored := uploader.stored_as(run.name, checksums):
        return RunStatus(run.name, "stored", "", stored.run_id)
    if entry and entry.refusal and entry.checksums == checksums:
        return RunStatus(run.name, "refused", entry.refusal)
    changed = entry and entry.run_id
    return RunStatus(run.name, "waiting", "It has changed since it was sent." if changed else "It is not sent yet.")
