"""The index of identifications in current results, and the search across it."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from elute.outcome import Result, peaks_of
from elute_schemas.fields import Page
from elute_schemas.identifications import Identification, IdentificationFilter
from elute_schemas.runs import RunInfo
from elute_store.catalogue import compounds, tables
from elute_store.catalogue.connection import Transaction
from elute_store.catalogue.paging import Condition, Paging, between, equal, fetch_page
from elute_store.catalogue.tables import identifications
from elute_store.lab.confirmations import CONFIRMED, REJECTED

_NAMES = tables.compounds.c
_TIME_SOURCE = sa.select(tables.runs.c.acquired_at_source).where(tables.runs.c.id == identifications.c.run_id)
_QUERY = sa.select(identifications, _NAMES.name, _NAMES.smiles, _NAMES.cas).outerjoin(tables.compounds)
_QUERY = _QUERY.add_columns(_TIME_SOURCE.scalar_subquery().label("acquired_at_source"))


def replace_identifications(tx: Transaction, run: RunInfo, version: int, result: Result | None) -> None:
    """Index the run's current result. None, for a result that is damaged, leaves the run with no rows."""
    tx.execute(identifications.delete().where(identifications.c.run_id == run.id))
    if result is not None and run.role != "ladder" and not run.void:
        common = {"run_id": run.id, "version": version}
        common |= run.model_dump(include={"kind", "sample", "instrument", "acquired_at"})
        # Pages run from the last row added, and a run should read from its first peak and best candidate.
        tx.insert(identifications, *reversed([common | row for row in _rows(tx, result)]))


def search(tx: Transaction, wanted: IdentificationFilter, paging: Paging) -> Page[Identification]:
    """One page of the candidates that meet every condition."""
    columns = identifications.c
    conditions = [
        *equal(columns.run_id, wanted.run),
        *equal(columns.sample, wanted.sample),
        *_compound_conditions(tx, wanted),
        *equal(columns.confirmed, wanted.confirmed, indexed=bool(wanted.confirmed)),
        *between(columns.retention_index, wanted.min_index, wanted.max_index),
        *between(columns.retention_time_min, wanted.min_time, wanted.max_time),
        *between(columns.acquired_at, wanted.since, wanted.until, open_end=True),
        *equal(columns.instrument, wanted.instrument),
        *between(columns.probability, wanted.min_probability, None),
        *equal(columns.kind, wanted.kind, indexed=False),
    ]
    query = _QUERY if wanted.max_rank is None else _QUERY.where(columns.rank <= wanted.max_rank)
    return fetch_page(tx, query, columns.seq, conditions, paging, lambda row: Identification(**row._mapping))


def _rows(tx: Transaction, result: Result) -> Iterator[dict[str, Any]]:
    peaks = peaks_of(result)
    known = compounds.register(tx, (compounds.identity_of(c) for peak in peaks for c in peak.candidates))
    for position, peak in enumerate(peaks):
        fields = ("retention_time_min", "retention_index", "area", "area_sd")
        place = {"peak": position, **{field: getattr(peak, field, None) for field in fields}}
        standing = [candidate for candidate in peak.candidates if REJECTED not in candidate.flags]
        if not standing:
            yield place | {"rank": 1, "compound": None, "probability": None, "basis": None, "confirmed": False}
        for rank, candidate in enumerate(standing, start=1):
            yield place | {
                "rank": rank,
                "compound": known[compounds.identity_of(candidate)],
                "probability": candidate.probability,
                "basis": candidate.basis,
                "confirmed": CONFIRMED in candidate.flags,
            }
            if CONFIRMED in candidate.flags:
                break


def _compound_conditions(tx: Transaction, wanted: IdentificationFilter) -> list[Condition]:
    searches = (
        (compounds.named, wanted.name),
        (compounds.with_structure, wanted.structure),
        (compounds.with_substructure, wanted.substructure),
    )
    found = [find(tx, text) for find, text in searches if text is not None]
    if not found:
        return []
    # Written into the statement, since there may be more of them than a statement may have parameters.
    rows: sa.BindParameter[Any] = sa.bindparam(
        None, sorted(set.intersection(*found)) or [0], expanding=True, literal_execute=True, type_=sa.BigInteger
    )
    return [Condition(identifications.c.compound, lambda column: column.in_(rows), then=identifications.c.acquired_at)]
