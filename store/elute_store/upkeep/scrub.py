"""The scrub: check every file once in ELUTE_SCRUB_HOURS, a few runs at a time, and mend what can be mended.

Its place is kept in the catalogue, so a restart loses no progress and several schedulers share the work.
"""

import sqlalchemy as sa

from elute_store.catalogue.tables import runs
from elute_store.store import Store
from elute_store.upkeep import metrics
from elute_store.upkeep.findings import Findings
from elute_store.upkeep.journal_checks import check_journal
from elute_store.upkeep.run_checks import check_run

_PLACE = "scrub:place"  # The `seq` of the last run checked in this pass.
_RUNS_A_STEP = 20  # So that noting the place costs little beside the reading.


def scrub_step(store: Store, *, now: bool = False) -> Findings | None:
    """Check the next few runs; or after the last, the lab's records. None while no pass is due.

    now: begin a pass even if none is due.
    """
    with store.catalogue.read() as tx:
        place, finished_s = int(metrics.read_counter(tx, _PLACE)), metrics.read_counter(tx, metrics.SCRUB_FINISHED)
        # A pass that seems to have ended in the future was before the clock stepped back.
        if not (place or now) and 0 <= tx.now.timestamp() - finished_s < store.settings.scrub_hours * 3600:
            return None
        batch = tx.all(
            sa.select(runs.c.seq, runs.c.id).where(runs.c.seq > place).order_by(runs.c.seq).limit(_RUNS_A_STEP)
        )
    findings = Findings()
    for run in batch:
        check_run(store, run.id, findings, mend=True)
    is_last = len(batch) < _RUNS_A_STEP
    if is_last:
        check_journal(store, findings, mend=True)
    with store.catalogue.write() as tx:
        if metrics.read_counter(tx, _PLACE) == place:
            metrics.set_counter(tx, _PLACE, 0 if is_last else batch[-1].seq)
            if is_last:
                metrics.set_counter(tx, metrics.SCRUB_FINISHED, tx.now.timestamp())
    return findings
