"""Take in a run. By the time that `ingest` returns, its files and rows are on disk."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import IO
from zoneinfo import ZoneInfo

import sqlalchemy as sa

from elute.runs import Run
from elute_schemas.fields import LABEL_LENGTH, as_utc
from elute_schemas.runs import InstrumentSource, Receipt, TimeSource, Upload
from elute_store import parsed_runs
from elute_store.catalogue import audit, damage, tables
from elute_store.catalogue.connection import Transaction
from elute_store.catalogue.runs import add_run, add_sender, find_run, get_run
from elute_store.catalogue.tables import runs
from elute_store.errors import DamagedFileError
from elute_store.files import checksums, records
from elute_store.files.durable import move_into_place, require_room, write_file
from elute_store.files.folder import ARRIVAL, PARSED, RAW
from elute_store.jobs import job_state
from elute_store.jobs.plans import asks_to_integrate, check_instructions
from elute_store.store import Store

_MOST_SAME_BYTES = 20  # Enough to show that the bytes are known. A blank sent daily under new names has hundreds.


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
    """The instrument whose key it is. Only the upload's own `instrument` outranks it, and never the file's header."""


def ingest(store: Store, content: IO[bytes], filename: str, upload: Upload, sender: Sender) -> Arrival:
    """Store a run and queue its first job, unless it is a repeat."""
    filename = PurePosixPath(filename.replace("\\", "/")).name[-LABEL_LENGTH:] or "upload"
    with _receive(store, content) as (scratch, sha256):
        with store.catalogue.read() as tx:
            # The stored upload must say how its bytes are read, whatever becomes of the method.
            if asks_to_integrate(tx, upload.description.instrument or sender.instrument, upload.instructions):
                upload = upload.model_copy(update={"reading": upload.reading.model_copy(update={"integrate": True})})
            run_id = records.run_id_of(sha256, upload)
            known = find_run(tx, run_id) is not None
        if known:
            sound = checksums.fault_of(store.folder.raw(run_id), sha256) is None
            with store.catalogue.write() as tx:
                if not sound:  # A 200 tells the sender that its copy is not needed, so that must be true.
                    move_into_place(scratch / RAW, store.folder.raw(run_id))
                    damage.clear(tx, store.folder.name_of(store.folder.raw(run_id)))
                return _repeat(tx, run_id, filename, sender)
        run = parsed_runs.parse(scratch / RAW, filename, upload.reading, upload.description.role)
        record = _describe(run, scratch / RAW, sha256, filename, upload, sender, store.settings.instrument_timezone)
        with store.catalogue.read() as tx:
            check_instructions(tx, record.kind, upload.instructions)
        parsed_sha256 = write_file(scratch / PARSED, io.BytesIO(parsed_runs.run_file(record, run)))
        write_file(scratch / ARRIVAL, io.BytesIO(parsed_runs.arrival_file(record)))
        with store.catalogue.write() as tx:
            if find_run(tx, run_id) is not None:
                return _repeat(tx, run_id, filename, sender)
            if store.folder.run(run_id).exists():
                record, parsed_sha256 = _take_over(store, scratch, run_id) or (record, parsed_sha256)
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


def _take_over(store: Store, scratch: Path, run_id: str) -> tuple[records.RunRecord, str] | None:
    """Use the folder that a process left when it died before its commit.

    If its `run.h5` is sound, that stands, and its record and checksum are returned. If not, the new files replace it.
    """
    folder = store.folder
    move_into_place(scratch / RAW, folder.raw(run_id))
    try:
        content = checksums.read_checked(folder.parsed(run_id), None)
    except DamagedFileError:
        move_into_place(scratch / PARSED, folder.parsed(run_id))
        move_into_place(scratch / ARRIVAL, folder.arrival(run_id))
        return None
    return records.read_record(content), checksums.sha256_of(content)


def _describe(
    run: Run, raw: Path, sha256: str, filename: str, upload: Upload, sender: Sender, zone: ZoneInfo
) -> records.RunRecord:
    """zone: that of the instruments' clocks, for a header that states none."""
    told, header, now = upload.description, run.header, datetime.now(UTC)
    names: dict[InstrumentSource, str | None] = {
        "upload": told.instrument,
        "key": sender.instrument,
        "header": header.instrument,
    }
    instrument_source = next((source for source, name in names.items() if name), None)
    instrument = names[instrument_source] if instrument_source else None
    stamped = header.acquired_at and header.acquired_at.replace(tzinfo=header.acquired_at.tzinfo or zone)
    time_source: TimeSource = "upload" if told.acquired_at else "header" if stamped else "receipt"
    return records.RunRecord(
        id=records.run_id_of(sha256, upload),
        kind=run.kind,
        format=header.format,
        filename=filename,
        size_bytes=raw.stat().st_size,
        sha256=sha256,
        sample=(told.sample or header.sample or PurePosixPath(filename).stem)[:LABEL_LENGTH],
        instrument=instrument[:LABEL_LENGTH] if instrument else None,
        acquired_at=as_utc(told.acquired_at or stamped or now),
        received_at=now,
        sent_by=sender.key,
        upload=upload,
        instrument_source=instrument_source,
        acquired_at_source=time_source,
    )


def _admit(tx: Transaction, record: records.RunRecord, parsed_sha256: str, sender: Sender) -> Arrival:
    same_bytes = [
        row.id for row in tx.all(sa.select(runs.c.id).where(runs.c.sha256 == record.sha256).limit(_MOST_SAME_BYTES))
    ]
    add_run(tx, record, parsed_sha256)
    if sender.key != record.sent_by:
        add_sender(tx, record.id, sender.key)
    (job_id,) = job_state.enqueue(tx, [record.id], job_state.Order("upload", sender.key))
    tx.insert(tables.audit, audit.upload_entry(dict(record)))
    return Arrival(Receipt(id=record.id, status="queued", same_bytes_as=same_bytes), job_id)


def _repeat(tx: Transaction, run_id: str, filename: str, sender: Sender) -> Arrival:
    add_sender(tx, run_id, sender.key)
    audit.record(tx, sender.key, "run.repeat", run_id, filename=filename)
    return Arrival(Receipt(id=run_id, status=get_run(tx, run_id).status), None)
