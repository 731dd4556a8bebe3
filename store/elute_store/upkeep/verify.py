"""Check every stored byte against its checksum. Damage is listed, and no file is changed."""

import sqlalchemy as sa

from elute_store.catalogue import tables
from elute_store.files.folder import ARRIVAL
from elute_store.store import Store
from elute_store.upkeep.findings import Findings
from elute_store.upkeep.journal_checks import check_journal
from elute_store.upkeep.run_checks import check_run, expected_files


def verify(store: Store) -> Findings:
    folder, findings = store.folder, Findings()
    on_disk = {path for path in folder.root.glob("runs/*/*/*") if path.name != ARRIVAL}
    # Files are moved into place inside a write. After this one's, each that was seen has its row or never will.
    check_journal(store, findings, mend=False)
    with store.catalogue.read() as tx:
        run_ids = tx.execute(sa.select(tables.runs.c.id).order_by(tables.runs.c.seq)).scalars().all()
        unlisted = on_disk - expected_files(tx, folder).keys()
    for run_id in run_ids:
        check_run(store, run_id, findings, mend=False)
    for path in sorted(unlisted):
        findings.problems.append(f"{folder.name_of(path)} is not in the catalogue. `elute reindex` enters it.")
    return findings
