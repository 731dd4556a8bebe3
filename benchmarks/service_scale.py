"""How the time for a filtered page grows with the catalogue: 100,000 runs against 10,000, side by side.

    python -m benchmarks.service_scale

The rows are synthetic: 20 identifications a run, 20 instruments, 3,000 compounds of which a few are common. Queries are
timed below HTTP, whose fixed cost would flatter the ratio. ELUTE_TEST_DATABASE_URL runs it on PostgreSQL.
"""

import random
import statistics
import tempfile
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path

import sqlalchemy as sa

from elute_schemas.identifications import IdentificationFilter
from elute_schemas.runs import RunFilter
from elute_store.catalogue import compounds, identifications, runs, tables
from elute_store.catalogue.paging import Paging
from elute_store.settings import Settings
from elute_store.store import Store, open_store
from tests.harness import new_database

START = datetime(2020, 1, 1, tzinfo=UTC)
EARLY = {"since": START + timedelta(days=10), "until": START + timedelta(days=40)}
PAGE = Paging(50)
QUERIES: list[RunFilter | IdentificationFilter] = [
    RunFilter(),
    RunFilter(sample="Batch 77"),
    RunFilter(search="atch 12"),
    RunFilter(search="no such sample"),
    RunFilter(status="failed"),
    RunFilter(instrument="GC-3", kind="gc"),
    RunFilter(**EARLY),
    IdentificationFilter(),
    IdentificationFilter(name="compound 0003"),
    IdentificationFilter(name="compound 2"),
    IdentificationFilter(name="nothing"),
    IdentificationFilter(structure="CCCO"),
    IdentificationFilter(substructure="c1ccccc1"),
    IdentificationFilter(min_index=1000, max_index=1010),
    IdentificationFilter(min_index=9000),
    IdentificationFilter(min_time=5, max_time=5.1),
    IdentificationFilter(min_probability=0.99),
    IdentificationFilter(sample="Batch 77"),
    IdentificationFilter(instrument="GC-3"),
    IdentificationFilter(**EARLY),
    IdentificationFilter(name="compound 0003", min_probability=0.5, instrument="GC-3"),
    IdentificationFilter(name="compound 0003", **EARLY),
    IdentificationFilter(min_index=1000, max_index=1100, instrument="GC-3", min_probability=0.8),
]


def fill(store: Store, count: int) -> None:
    rng = random.Random(0)
    ends = ("O", "N", "c1ccccc1", "C(=O)O", "Cl")
    names = [(f"compound {n:04}", "C" * (1 + n // 5 % 30) + ends[n % 5], None) for n in range(3000)]
    with store.catalogue.write() as tx:
        known = compounds.register(tx, names)
        for index in tables.identifications.indexes:  # Built afterwards, which is many times quicker.
            index.drop(tx.connection)
    rows, weights = [known[name] for name in names], [1 / (n + 1) for n in range(len(names))]
    for first in range(0, count, 1000):
        batch = [run_row(n) for n in range(first, first + 1000)]
        chosen = iter(rng.choices(rows, weights, k=20 * len(batch)))
        with store.catalogue.write() as tx:
            tx.insert(tables.runs, *batch)
            tx.insert(tables.identifications, *(hit_row(r, p, next(chosen), rng) for r in batch for p in range(20)))
    with store.catalogue.write() as tx:
        for index in tables.identifications.indexes:
            index.create(tx.connection)
    if not store.catalogue.is_sqlite:
        with store.catalogue.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            connection.execute(sa.text("VACUUM ANALYZE"))  # As PostgreSQL does by itself in time.


def run_row(n: int) -> dict[str, object]:
    moment, sample = START + timedelta(minutes=30 * n), f"Batch {n // 4}"
    texts = dict.fromkeys(("filename", "format", "sha256", "parsed_sha256", "sent_by"), f"{n:064x}")
    return texts | {
        "id": f"{n:024x}",
        "kind": "gc",
        "role": "sample",
        "sample": sample,
        "search_text": sample.casefold(),
        "instrument": f"GC-{n % 20}",
        "size_bytes": 1,
        "received_at": moment,
        "acquired_at": moment,
        "amounts": {},
        "instructions": {},
        "status": "failed" if n % 150 == 0 else "done",
        "approved": False,
    }


def hit_row(run: dict[str, object], peak: int, compound: int, rng: random.Random) -> dict[str, object]:
    return {name: run[name] for name in ("kind", "sample", "instrument", "acquired_at")} | {
        "run_id": run["id"],
        "version": 1,
        "peak": peak,
        "retention_time_min": rng.uniform(2, 40),
        "retention_index": rng.uniform(600, 3000),
        "rank": 1,
        "compound": compound,
        "probability": rng.random(),
        "confirmed": False,
    }


def milliseconds(store: Store, wanted: RunFilter | IdentificationFilter) -> float:
    started = time.perf_counter()
    with store.catalogue.read() as tx:
        if isinstance(wanted, RunFilter):
            runs.list_runs(tx, wanted, PAGE)
        else:
            identifications.search(tx, wanted, PAGE)
    return 1000 * (time.perf_counter() - started)


def main() -> None:
    with ExitStack() as stack:
        stores = []
        for count in (10_000, 100_000):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            stores.append(open_store(Settings(data=folder, database_url=stack.enter_context(new_database()))))
            fill(stores[-1], count)
        print(f"{'10,000':>9} {'100,000':>9} ratio  query")
        for wanted in QUERIES:
            pairs = [[milliseconds(store, wanted) for store in stores] for _ in range(21)]
            small, large = (statistics.median(times) for times in zip(*pairs, strict=True))
            shown = wanted.model_dump(mode="json", exclude_none=True)
            print(f"{small:6.1f} ms {large:6.1f} ms {large / small:5.1f}  {type(wanted).__name__} {shown}", flush=True)


if __name__ == "__main__":
    main()
