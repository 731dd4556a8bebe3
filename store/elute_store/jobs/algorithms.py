"""Keep the workers of an older release from replacing the results of a newer one.

The catalogue remembers the newest algorithm that it has met for each kind of run. A worker whose own is older leaves
that kind's jobs in the queue.
"""

import sqlalchemy as sa

from elute.pipeline import algorithm_of
from elute_schemas.kinds import CONTRACTS
from elute_store.catalogue import audit
from elute_store.catalogue.connection import Transaction
from elute_store.catalogue.tables import algorithms


def note_algorithm(tx: Transaction, algorithm: str) -> None:
    """Remember an algorithm, named as in `hplc@2`, if it is the newest of its kind."""
    kind, version = _parse(algorithm)
    newest = tx.scalar(sa.select(algorithms.c.version).where(algorithms.c.kind == kind))
    if newest is None:
        tx.insert(algorithms, {"kind": kind, "version": version})
    elif version > newest:
        tx.execute(algorithms.update().where(algorithms.c.kind == kind).values(version=version))


def own_algorithms() -> list[str]:
    """Those of this release. The first call imports the science, which takes seconds."""
    return [algorithm_of(kind) for kind in CONTRACTS]


def outdated_kinds(tx: Transaction, own: list[str]) -> list[str]:
    """The kinds of run for which the catalogue has met a newer algorithm than those given."""
    versions = dict(map(_parse, own))
    return [row.kind for row in tx.all(sa.select(algorithms)) if row.version > versions.get(row.kind, 0)]


def allow_downgrade(tx: Transaction, own: list[str], actor: str) -> list[str]:
    """Forget the algorithms that are newer than those given, and return their kinds."""
    if kinds := outdated_kinds(tx, own):
        tx.execute(algorithms.delete().where(algorithms.c.kind.in_(kinds)))
        audit.record(tx, actor, "store.downgrade", "store", algorithms=own)
    return kinds


def _parse(algorithm: str) -> tuple[str, int]:
    kind, _, version = algorithm.partition("@")
    return kind, int(version)
