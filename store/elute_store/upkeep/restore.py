"""Restore: add from a backup what the store lacks, and mend its damaged files. Nothing newer is touched."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import sqlalchemy as sa

from elute_schemas.errors import ConflictError, EluteError, InputError
from elute_store.catalogue import audit, journal, results, tables, unlisted_files
from elute_store.catalogue.connection import Transaction
from elute_store.errors import StoreUnavailableError
from elute_store.files.checksums import fault_of, is_sealed, read_checked, sha256_of
from elute_store.files.durable import checksum
from elute_store.files.folder import CATALOGUE_FILE, PARSED, DataFolder
from elute_store.jobs import algorithms, job_state
from elute_store.store import Store
from elute_store.upkeep import replay
from elute_store.upkeep.copies import batches, catalogue_of, copy_file
from elute_store.upkeep.findings import Findings
from elute_store.upkeep.journal_checks import bodies, catalogue_faults
from elute_store.upkeep.reindex import reindex
from elute_store.upkeep.run_checks import expected_files

# The settings that can change after they are made: for each table, the columns, and the noun of its audit actions.
_SETTINGS = {
    tables.instruments: (("method",), "instrument"),
    tables.schedules: (("cron", "timezone", "enabled", "selection"), "schedule"),
    tables.documents: (("retired",), None),
}


def require_backup(source: Path) -> None:
    if not (source / CATALOGUE_FILE).is_file() or not (source / CATALOGUE_FILE).stat().st_size:
        raise InputError("not_a_backup", f"{source} holds no finished backup: it has no {CATALOGUE_FILE}.")


def restore(store: Store, source: Path, actor: str) -> Findings:
    """Merge the backup in `source` into the store, then reindex it. Open the store with `mend`."""
    require_backup(source)
    backup = DataFolder(source.resolve())
    with _reading(backup, store.folder) as old:
        with store.catalogue.write() as tx:
            _mend_journal(old, tx, backup, store)
            replay.import_entries(store.folder, tx)
        with store.catalogue.read() as tx:
            own_files = expected_files(tx, store.folder)
            _refuse_clashes(old, tx, store.folder)
        findings = _copy_files(old, backup, store.folder, own_files)
        with store.catalogue.write() as tx:
            _merge_runs(old, tx, store.folder)
            replay.replay_history(store.folder, tx)
            findings.notes += _merge_lab(old, tx, store.folder, actor)
            replay.replay_audit(tx, _rows(old, tables.audit))
            audit.record(tx, actor, "store.restore", "store", runs=findings.runs)
    indexed = reindex(store, actor)
    return Findings(findings.runs, findings.files, findings.problems + indexed.problems, findings.notes + indexed.notes)


@contextmanager
def _reading(backup: DataFolder, work_in: DataFolder) -> Iterator[Transaction]:
    """The backup's catalogue, once it is found sound."""
    with ExitStack() as stack:
        try:
            old = stack.enter_context(stack.enter_context(catalogue_of(backup, work_in)).read())
            is_sound = not catalogue_faults(old)
        except sa.exc.DatabaseError:
            is_sound = False
        except StoreUnavailableError as error:
            if error.code != "catalogue_unavailable":
                raise
            is_sound = False
        if not is_sound:
            raise EluteError(
                "damaged_catalogue",
                f"The backup's catalogue is damaged, and nothing was restored. Move {backup.root / CATALOGUE_FILE} "
                "away, and rebuild it: run `elute reindex --data` on the backup, with ELUTE_DATABASE_URL unset.",
            )
        yield old


def _rows(tx: Transaction, table: sa.Table) -> Iterator[journal.Values]:
    for batch in batches(tx, table):
        yield from ({name: value for name, value in row.items() if name != "seq"} for row in batch)


def _mend_journal(old: Transaction, tx: Transaction, backup: DataFolder, store: Store) -> None:
    """A backup of this very store has its journal, up to the time of the backup."""
    folder = store.folder
    for _, row in bodies(old):
        journal.write_body(folder, row.sha256, bytes(row.body))
        if fault_of(folder.body(row.sha256), row.sha256) and not fault_of(backup.body(row.sha256), row.sha256):
            copy_file(backup.body(row.sha256), row.sha256, folder, folder.body(row.sha256))
    if old.scalar(sa.select(tables.identity.c.store_id)) != store.catalogue.store_id:
        return
    for number, content in journal.entries(old):
        path = folder.journal_entry(number)
        if fault_of(path, sha256_of(content)) and not fault_of(path, None):
            return  # From here on the two have different histories, and the backup's rows are merged instead.
        if number > journal.last_number(tx) and is_sealed(content) and fault_of(path, None):
            folder.write(path, content)


def _refuse_clashes(old: Transaction, tx: Transaction, folder: DataFolder) -> None:
    for table, names in ((tables.documents, ("kind", "name", "version")), (tables.results, ("run_id", "version"))):
        query = sa.select(*table.c[(*names, "sha256")]).where(table.c.sha256 != results.UNKNOWN)
        own = {tuple(row[:-1]): row.sha256 for row in tx.execute(query)}
        for *key, sha256 in old.execute(query):
            found = own.get(tuple(key))
            if found is None and table is tables.results:
                found = _checksum_if_sound(tx, folder, folder.result(*key))
            if found not in (None, sha256):
                raise ConflictError(
                    "restore_clash",
                    f"The store and the backup differ on {' '.join(map(str, key))} in their {table.name}, so one "
                    "would be lost. Nothing was changed. Restore into an empty data folder and catalogue.",
                )


def _checksum_if_sound(tx: Transaction, folder: DataFolder, path: Path) -> str | None:
    """Of a file that has no row yet."""
    if fault_of(path, None) is None:
        return checksum(path)
    kept = unlisted_files.kept_checksum(tx, folder.name_of(path))
    return kept if kept and fault_of(path, kept) is None else None


def _copy_files(old: Transaction, backup: DataFolder, folder: DataFolder, own_files: dict[Path, str]) -> Findings:
    files, run_ids = expected_files(old, backup), old.execute(sa.select(tables.runs.c.id)).scalars().all()
    findings = Findings(len(run_ids), len(files))
    for path, sha256 in files.items():
        destination = folder.root / backup.name_of(path)
        own_sha256 = own_files.get(destination)
        # The store's run.h5 may be another than the backup's: it was rebuilt, or the run was sent again.
        has_own = own_sha256 != sha256 if own_sha256 else path.name == PARSED and not fault_of(destination, None)
        if has_own or sha256 == results.UNKNOWN or fault_of(destination, sha256) is None:
            continue
        if fault := fault_of(path, sha256):
            lines = findings.notes if path.name == PARSED else findings.problems  # It may yet be rebuilt.
            lines.append(f"{path} {fault}, and was not copied.")
        else:
            copy_file(path, sha256, folder, destination)
    for run_id in run_ids:
        if fault_of(folder.arrival(run_id), None) and not fault_of(backup.arrival(run_id), None):
            folder.write(folder.arrival(run_id), read_checked(backup.arrival(run_id), None))
    return findings


def _merge_runs(old: Transaction, tx: Transaction, folder: DataFolder) -> None:
    """The files tell of runs and results too, but not that a run has failed, nor a damaged file's checksum."""
    run_ids = set(tx.execute(sa.select(tables.runs.c.id)).scalars())
    for row in _rows(old, tables.runs):
        if row["id"] not in run_ids:
            if fault_of(folder.parsed(row["id"]), None) is None:
                row["parsed_sha256"] = checksum(folder.parsed(row["id"]))
            tx.insert(tables.runs, row)
            tx.insert(tables.senders, {"run_id": row["id"], "key": row["sent_by"]})
    own = {
        tuple(row[:2]): row.sha256 for row in tx.execute(sa.select(*tables.results.c["run_id", "version", "sha256"]))
    }
    for row in _rows(old, tables.results):
        if not own.get((row["run_id"], row["version"])):
            tx.execute(tables.results.delete().filter_by(run_id=row["run_id"], version=row["version"]))
            tx.insert(tables.results, row)
            if row["sha256"] != results.UNKNOWN:
                algorithms.note_algorithm(tx, row["basis"]["algorithm"])


def _merge_lab(old: Transaction, tx: Transaction, folder: DataFolder, actor: str) -> list[str]:
    """Add the records that the store lacks. On a setting that both have, the store's stands only if it is the newer."""
    decided, notes = _decided_since(old, tx), []
    for table in journal.TABLES:
        if table is tables.audit:
            continue
        columns, noun = _SETTINGS.get(table, ((), None))
        present = replay.present(tx, table)
        for row in _rows(old, table):
            subject, which = (noun or row.get("kind"), row.get("name")), journal.same_row(table, row)
            if journal.identity_of(table, row) not in present:
                if table is not tables.schedules or subject not in decided:  # Else it was deleted since.
                    _add(tx, folder, table, row)
            elif table is tables.keys and row["revoked_at"]:
                journal.update(tx, table, which & table.c.revoked_at.is_(None), revoked_at=row["revoked_at"])
            elif columns and tuple(tx.execute(sa.select(*table.c[columns]).where(which)).one()) != tuple(
                row[c] for c in columns
            ):
                if subject in decided:
                    notes.append(f"The {' '.join(map(str, subject))} has been changed since the backup, and stays so.")
                    continue
                journal.update(tx, table, which, **{name: value for name, value in row.items() if name != "body"})
                if table is tables.instruments:
                    notes += _apply_default_method(old, tx, row["name"], actor)
    return list(dict.fromkeys(notes))


def _decided_since(old: Transaction, tx: Transaction) -> set[tuple[object, object]]:
    """The things, as noun and name, on which the store's audit trail has an entry that the backup's lacks."""
    backed_up = replay.present(old, tables.audit)
    entries = [*_rows(tx, tables.audit), *replay.missing_rows(tx, [tables.audit])[tables.audit]]
    return {(row["action"].partition(".")[0], row["subject"]) for row in entries if (row["entry_id"],) not in backed_up}


def _add(tx: Transaction, folder: DataFolder, table: sa.Table, row: journal.Values) -> None:
    if table is tables.keys:
        row = replay.with_free_name(tx, row)
    elif "body" in row and sha256_of(row["body"]) != row["sha256"]:
        row = replay.with_body(folder, table, row)
    journal.add(tx, table, row)


def _apply_default_method(old: Transaction, tx: Transaction, instrument: str, actor: str) -> list[str]:
    """Runs that arrived before the restore were processed without their instrument's default method."""
    of_instrument = sa.select(tables.runs.c.id).where(tables.runs.c.instrument == instrument, ~tables.runs.c.void)
    run_ids = sorted(set(tx.execute(of_instrument).scalars()) - set(old.execute(of_instrument).scalars()))
    job_state.enqueue(tx, run_ids, job_state.Order("restore", actor, job_state.Priority.COMPLETION, only_if="inputs"))
    return (
        [f"{instrument} has its default method back. Its {len(run_ids)} newer runs are processed again."]
        if run_ids
        else []
    )
