"""A run's data as processing takes it. `run.h5` follows from `raw`, so one that is damaged is built again."""

import io
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path

import sqlalchemy as sa

from elute.formats import read_ladder, read_run
from elute.runs import Run
from elute_schemas.errors import InputError
from elute_schemas.reading import ReadOptions
from elute_schemas.runs import Description, Instructions, Role, RunInfo, Upload
from elute_store.catalogue import damage, results, tables
from elute_store.catalogue.connection import Transaction
from elute_store.catalogue.runs import before_corrections, find_run, update_run
from elute_store.errors import DamagedFileError
from elute_store.files import checksums, records
from elute_store.files.durable import checksum, move_into_place, naming_disk_faults, write_file
from elute_store.files.folder import PARSED, DataFolder
from elute_store.files.records import RunRecord
from elute_store.store import Store


def parse(raw: Path, filename: str, options: ReadOptions, role: Role) -> Run:
    """Read uploaded bytes. `filename` is the sender's, for messages."""
    return (read_ladder if role == "ladder" else read_run)(raw, options, name=filename)


def run_file(record: RunRecord, run: Run) -> bytes:
    """The sealed content of `run.h5`."""
    return checksums.seal(records.build_run_file(record, run).getbuffer())


def arrival_file(record: RunRecord) -> bytes:
    """The sealed content of `arrival.jsonl`: a second copy of the record, without which `raw` cannot be read again."""
    return checksums.seal(record.model_dump_json().encode())


def load_run(store: Store, info: RunInfo) -> Run:
    """A ladder is read by rules of its own, so after a correction to or from that role, `raw` is read anew."""
    content = load_run_file(store, info.id)
    record = records.read_record(content)
    if (info.role == "ladder") == (record.upload.description.role == "ladder"):
        return records.read_run(content)
    return parse(checked_raw(store.folder, info.id, info.sha256), record.filename, record.upload.reading, info.role)


def load_run_file(store: Store, run_id: str) -> bytes:
    """The checked bytes of `run.h5`."""
    with store.catalogue.read() as tx:
        sha256 = tx.scalar(sa.select(tables.runs.c.parsed_sha256).where(tables.runs.c.id == run_id))
    try:
        return checksums.read_checked(store.folder.parsed(run_id), sha256)
    except DamagedFileError as error:
        damage.report(store.catalogue, store.folder, error)
        if (content := rebuild(store, run_id)) is None:
            raise
        return content


def checked_raw(folder: DataFolder, run_id: str, sha256: str) -> Path:
    """The path of the uploaded bytes, once they are found sound. They may be too large to hold in memory."""
    path = folder.raw(run_id)
    with naming_disk_faults():
        if not path.exists():
            raise checksums.damaged(path, sha256, checksums.MISSING)
        if checksum(path) != sha256:
            raise checksums.damaged(path, sha256, checksums.ALTERED)
    return path


def rebuild(store: Store, run_id: str) -> bytes | None:
    """Write `run.h5` again and return it; or None, if how the run arrived is lost or `raw` no longer reads as it did.

    Raises `DamagedFileError` if `raw` is damaged too. The file that is replaced goes to `replaced/`.
    """
    folder, target = store.folder, store.folder.parsed(run_id)
    with store.catalogue.read() as tx:
        record = find_record(store, tx, run_id)
    if record is None or (run := read_again(folder, record)) is None:
        return None
    content = run_file(record, run)
    with folder.scratch() as scratch:
        sha256 = write_file(scratch / PARSED, io.BytesIO(content))
        with store.catalogue.write() as tx:
            if target.exists():
                move_into_place(target, folder.root / "replaced" / f"{run_id}-{scratch.name}.h5")
            move_into_place(scratch / PARSED, target)
            update_run(tx, run_id, parsed_sha256=sha256)
            damage.clear(tx, folder.name_of(target))
    return content


def read_again(folder: DataFolder, record: RunRecord) -> Run | None:
    """The run from its checked `raw`; or None, if this release refuses that or takes it for another kind of run."""
    raw = checked_raw(folder, record.id, record.sha256)
    try:
        run = parse(raw, record.filename, record.upload.reading, record.upload.description.role)
    except InputError:
        return None
    return run if run.kind == record.kind else None


def find_record(store: Store, tx: Transaction, run_id: str) -> RunRecord | None:
    """How a run arrived, without relying on `run.h5`. A run of format 1 has no `arrival.jsonl` until it is scrubbed."""
    with suppress(DamagedFileError):
        content = checksums.read_checked(store.folder.arrival(run_id), None)
        return RunRecord.model_validate_json(checksums.without_seal(content))
    salvaged = records.salvage_record(store.folder.parsed(run_id))
    if (run := find_run(tx, run_id)) is None:
        return salvaged
    run = before_corrections(tx, run)
    uploads = [salvaged.upload] if salvaged else _possible_uploads(store, tx, run)
    facts = run.model_dump(exclude={"instrument_source", "acquired_at_source"})
    return next((record for upload in uploads if (record := RunRecord(**facts, upload=upload)).matches_id), None)


def _possible_uploads(store: Store, tx: Transaction, run: RunInfo) -> Iterator[Upload]:
    """The catalogue does not say which fields were sent and which were read from the file. The run's id will."""
    instructions = [run.instructions, Instructions()]
    if run.latest_version:
        with suppress(DamagedFileError):
            instructions.append(records.read_provenance(results.result_file(store, tx, run.id, 1)).instructions)
    readings = [ReadOptions(), ReadOptions(time_unit="s"), ReadOptions(time_unit="min")]
    for sample, instrument, acquired_at, instructed, reading in product(
        (None, run.sample), (None, run.instrument), (None, run.acquired_at), instructions, readings
    ):
        told = {"sample": sample, "instrument": instrument, "acquired_at": acquired_at}
        description = Description.model_validate({**told, "role": run.role, "amounts": run.amounts})
        yield Upload(description=description, instructions=instructed, reading=reading)
