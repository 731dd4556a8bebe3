"""Notice a compound that is confirmed at two indices too far apart for both to be right."""

import sqlalchemy as sa

from elute_schemas.libraries import LibraryEntry
from elute_store.catalogue.connection import Transaction
from elute_store.catalogue.tables import compounds, identifications
from elute_store.lab import confirmations

DISTANT = 25.0
"""Index units. Ramps and makes of one phase move a compound by 5 to 15."""
_RUNS_CHECKED = 20
"""The latest are enough to find a conflict, and keep a review quick."""


def index_conflicts(tx: Transaction, entry: LibraryEntry | None, subject: str) -> list[str]:
    """A warning, if another peak than `subject` is confirmed as this compound far away on the same kind of phase."""
    if entry is None or (index := entry.retention_index) is None:
        return []
    same = sa.func.lower(compounds.c.name) == sa.func.lower(entry.name)
    same = same | (compounds.c.smiles == entry.smiles) if entry.smiles else same
    is_distant = sa.func.abs(identifications.c.retention_index - index) > DISTANT
    found = tx.all(
        sa.select(identifications.c.run_id, identifications.c.sample)
        .where(identifications.c.compound.in_(sa.select(compounds.c.seq).where(same)))
        .where(identifications.c.confirmed, is_distant)
        .order_by(identifications.c.seq.desc())
        .limit(_RUNS_CHECKED)
    )
    for run_id, sample in dict.fromkeys((row.run_id, row.sample) for row in found):
        for other_subject, other in confirmations.confirmed_in(tx, run_id).items():
            if other_subject != subject and _conflicts(entry, other):
                return [
                    f"{entry.name} is also confirmed at index {other.retention_index:.0f}, in {sample}, and here at "
                    f"{index:.0f} on the same kind of phase. One of the two is another compound, or has a wrong ladder."
                ]
    return []


def _conflicts(entry: LibraryEntry, other: LibraryEntry) -> bool:
    from elute.identify.libraries import family_of

    if entry.retention_index is None or other.retention_index is None:
        return False
    is_distant = abs(entry.retention_index - other.retention_index) > DISTANT
    same_phase = family_of(entry.phase or "") == family_of(other.phase or "")
    return is_distant and same_phase and confirmations.same_compound(entry, other)
