"""Take in a run. By the time that `ingest` returns, its files and rows are on disk."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import IO

import sqlalchemy as sa

from elute.formats import read_ladder, read_run
from elute.runs import Run
from elute_schemas.fields import LABEL_LENGTH, as_utc
from elute_schemas.runs import Receipt, Upload
from elute_store.catalogue import audit
from elute_store.catalogue.connection import Transaction
from elute_store.catalogue.runs import add_run, add_sender, find_run, get_run
from elute_store.catalogue.tables import runs
from elute_store.files import records
from elute_store.files.durable import checksum, move_into_place, require_room, write_file
from elute_store.files.folder import PARSED, RAW
from elute_store.jobs import job_state
from elute_store.jobs.plans import check_instructions
from elute_store.store import Store

_ID_LENGTH = 24  # Hexadecimal digits: 96 bits, so two different uploads never share an id.
_MOST_TWINS = 20


@dataclass(frozen=True)
class Arrival:
    """What became of an upload."""

    receipt: Receipt
    job_id: str | None
    """None for a repeat."""


@dataclass(frozen=True)
class Sender:
    """Who sent an upload."""

    key: str
    instrument: str | None = None
    """The instrument to assume where neither the upload nor its file names one."""


def ingest(store: Store, content: IO[bytes], filename: str, upload: Upload, sender: Sender) -> Arrival:
    """Store a run and queue its first job, unless it is a repeat."""
    filename = PurePosixPath(filename.replace("\\", "/")).name[-LABEL_LENGTH:] or "upload"
    with _receive(store, content) as (scratch, sha256):
        run_id = _identify(sha256, upload)
        with store.catalogue.read() as tx:
            known = find_run(tx, run_id) is not None
        if known:
            _mend_raw(store, run_id, scratch / RAW, sha256)
            with store.catalogue.write() as tx:
                return _repeat(tx, run_id, filename, sender)
        reader = read_ladder if upload.description.role == "ladder" else read_run
        run = reader(scratch / RAW, upload.reading, name=filename)
        record = _describe(run_id, run, scratch / RAW, sha256, filename, upload, sender)
        with store.catalogue.read() as tx:
            check_instructions(tx, record.kind, upload.instructions)
        parsed_sha256 = write_file(scratch / PARSED, records.build_run_file(record, run))
        with store.catalogue.write() as tx:
            if find_run(tx, run_id) is not None:
                return _repeat(tx, run_id, filename, sender)
            if store.folder.run(run_id).exists():
                # Left by a process that died before its commit, or by a catalogue since lost. Files are never replaced.
                parsed = store.folder.parsed(run_id)
                record, parsed_sha256 = records.read_record(parsed), checksum(parsed)
            else:
                move_into_place(scratch, store.folder.run(run_id))
            return _admit(tx, record, parsed_sha256, sender)


@contextmanager
def _receive(store: Store, content: IO[bytes]) -> Iterator[tuple[Path, str]]:
    size = content.seek(0, 2)
    content.seek(0)
    require_room(store.folder.root, 2 * size, store.settings.min_free_mb)  # The original, and about as much parsed.
    with store.folder.scratch() as scratch:
        yield scratch, write_file(scratch / RAW, content)


def _identify(sha256: str, upload: Upload) -> str:
    """The id follows from the bytes and the metadata, so a repeat can only ever be the same run.

    Defaults are left out, so that a field added by a later release changes no id.
    """
    metadata = json.dumps(upload.model_dump(mode="json", exclude_defaults=True), sort_keys=True)
    return hashlib.sha256(f"{sha256}\n{metadata}".encode()).hexdigest()[:_ID_LENGTH]


def _mend_raw(store: Store, run_id: str, received: Path, sha256: str) -> None:
    """A 200 tells the sender that its copy is not needed, so it had better be true."""
    stored = store.folder.raw(run_id)
    if not stored.exists() or checksum(stored) != sha256:
        move_into_place(received, stored)


def _describe(
    run_id: str, run: Run, raw: Path, sha256: str, filename: str, upload: Upload, sender: Sender
) -> records.RunRecord:
    told, header, now = upload.description, run.header, datetime.now(UTC)
    instrument = told.instrument or header.instrument or sender.instrument
    return records.RunRecord(
        id=run_id,
        kind=run.kind,
        format=header.format,
        filename=filename,
        size_bytes=raw.stat().st_size,
        sha256=sha256,
        sample=(told.sample or header.sample or PurePosixPath(filename).stem)[:LABEL_LENGTH],
        instrument=instrument[:LABEL_LENGTH] if instrument else None,
        acquired_at=as_utc(told.acquired_at or header.acquired_at or now),
        received_at=now,
        sent_by=sender.key,
        upload=upload,
    )


def _admit(tx: Transaction, record: records.RunRecord, parsed_sha256: str, sender: Sender) -> Arrival:
    twins = [row.id for row in tx.all(sa.select(runs.c.id).where(runs.c.sha256 == record.sha256).limit(_MOST_TWINS))]
    add_run(tx, record, parsed_sha256)
    if sender.key != record.sent_by:
        add_sender(tx, record.id, sender.key)
    (job_id,) = job_state.enqueue(tx, [record.id], job_state.Order("upload", sender.key))
    audit.record(tx, sender.key, "run.upload", record.id, filename=record.filename, sha256=record.sha256)
    return Arrival(Receipt(id=record.id, status="queued", same_bytes_as=twins), job_id)


def _repeat(tx: Transaction, run_id: str, filename: str, sender: Sender) -> Arrival:
    add_sender(tx, run_id, sender.key)
    audit.record(tx, sender.key, "run.repeat", run_id, filename=filename)
    return Arrival(Receipt(id=run_id, status=get_run(tx, run_id).status), None)
