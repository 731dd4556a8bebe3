"""Check every stored byte against its checksum."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import sqlalchemy as sa

from elute_store.catalogue import tables
from elute_store.catalogue.connection import Transaction
from elute_store.files.durable import checksum
from elute_store.files.folder import DataFolder
from elute_store.store import Store


@dataclass
class Findings:
    """What a pass over the store found."""

    runs: int = 0
    files: int = 0
    problems: list[str] = field(default_factory=list)


def expected_files(tx: Transaction, folder: DataFolder) -> dict[Path, str]:
    """Every file that the catalogue names, with its SHA-256."""
    runs, results = tables.runs.c, tables.results.c
    files: dict[Path, str] = {}
    for run in tx.execute(sa.select(runs.id, runs.sha256, runs.parsed_sha256)):
        files |= {folder.raw(run.id): run.sha256, folder.parsed(run.id): run.parsed_sha256}
    for result in tx.execute(sa.select(results.run_id, results.version, results.sha256)):
        files[folder.result(result.run_id, result.version)] = result.sha256
    return files


def fault_of(path: Path, sha256: str) -> str | None:
    try:
        return None if checksum(path) == sha256 else "does not match its checksum"
    except FileNotFoundError:
        return "is missing"
    except OSError as error:
        return f"cannot be read: {error.strerror}"


def verify(store: Store) -> Findings:
    root = store.folder.root
    on_disk = set(root.glob("runs/*/*/*"))
    # Files are moved into place inside a write. After one more, each that was listed has its row or never will.
    with store.catalogue.write():
        pass
    with store.catalogue.read() as tx:
        files = expected_files(tx, store.folder)
        findings = Findings(tx.scalar(sa.select(sa.func.count(tables.runs.c.seq))), len(files), list(_check_rows(tx)))
    for path, sha256 in files.items():
        if fault := fault_of(path, sha256):
            findings.problems.append(f"{path.relative_to(root)} {fault}.")
    for path in sorted(on_disk - set(files)):
        findings.problems.append(f"{path.relative_to(root)} is not in the catalogue. `elute reindex` enters it.")
    return findings


def _check_rows(tx: Transaction) -> Iterator[str]:
    if tx.connection.dialect.name == "sqlite":
        verdicts = tx.execute(sa.text("PRAGMA quick_check")).scalars().all()
        yield from (f"The catalogue is damaged: {verdict}" for verdict in verdicts if verdict != "ok")
    for document in tx.execute(sa.select(tables.documents)):
        if hashlib.sha256(document.body).hexdigest() != document.sha256:
            yield f"The {document.kind} {document.name}@{document.version} does not match its checksum."
