"""Check an HDF5 file that the catalogue has no row for, before it is given one."""

from pathlib import Path

import sqlalchemy as sa

from elute_store.catalogue import audit, journal
from elute_store.catalogue.connection import Transaction
from elute_store.catalogue.tables import format_1_checksums
from elute_store.files import checksums, records
from elute_store.files.folder import DataFolder

ADMITTED = "file.admit"
"""The audit trail's action for a file that was entered with no checksum to go by."""


def read(folder: DataFolder, tx: Transaction, path: Path) -> bytes:
    """The file's bytes, checked against its seal; or in format 1, against the checksum that the journal kept.

    If a format 1 catalogue was lost before its upgrade, there is neither. Then the file must agree with itself, and
    the audit trail records that no more could be checked.
    """
    content, name = checksums.read_unchecked(path), folder.name_of(path)
    if checksums.is_sealed(content):
        return content
    if (kept := kept_checksum(tx, name)) is not None:
        if checksums.sha256_of(content) == kept:
            return content
    elif not checksums.has_seal(content) and records.is_whole_format_1(content):
        journal.add(tx, format_1_checksums, {"path": name, "sha256": checksums.sha256_of(content)})
        audit.record(tx, audit.SYSTEM, ADMITTED, path.parent.name, path=name)
        return content
    raise checksums.damaged(path, kept, checksums.ALTERED)


def kept_checksum(tx: Transaction, name: str) -> str | None:
    """Of a format 1 file, by its path within the data folder."""
    kept: str | None = tx.scalar(sa.select(format_1_checksums.c.sha256).where(format_1_checksums.c.path == name))
    return kept
