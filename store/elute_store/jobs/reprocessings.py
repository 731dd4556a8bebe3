"""Passes that give runs a new result version: one run, or all that a filter selects."""

import uuid

import sqlalchemy as sa

from elute_schemas.errors import ConflictError, NotFoundError
from elute_schemas.fields import Page
from elute_schemas.reprocessing import Reprocessing, ReprocessingRequest, Selection
from elute_schemas.runs import Instructions
from elute_schemas.versions import Basis
from elute_store.catalogue import audit, tables
from elute_store.catalogue.connection import Row, Transaction
from elute_store.catalogue.paging import Paging, fetch_page
from elute_store.catalogue.runs import get_run, matching, update_run, without_void
from elute_store.catalogue.tables import reprocessings, results, runs
from elute_store.jobs import job_state
from elute_store.jobs.plans import Planner, check_instructions, check_method_exists, is_stale
from elute_store.store import Store

# A pass may be over every run there is. Its counts are whole, and its lists are cut to these lengths.
_MOST_RUNS_SHOWN = 1000
_MOST_FAILURES_SHOWN = 100


def reprocess_run(tx: Transaction, run_id: str, changes: Instructions, actor: str) -> str:
    """Queue one run ahead of any backlog. It takes on the instructions that `changes` sets, nulls included."""
    run = get_run(tx, run_id)
    check_instructions(tx, run.kind, changes)
    patch = changes.model_dump(mode="json", exclude_unset=True)
    cause = f"changed {', '.join(patch)}" if patch else "retried" if run.status == "failed" else "reprocessed"
    if run.status == "failed":
        update_run(tx, run_id, status="queued", reason=None)
    audit.record(tx, actor, "run.reprocess", run_id, changes=patch)
    return job_state.enqueue(tx, [run_id], job_state.Order(cause, actor, changes=patch))[0]


def retry_run(tx: Transaction, run_id: str, actor: str) -> str:
    if (status := get_run(tx, run_id).status) != "failed":
        raise ConflictError("not_failed", f"Run {run_id} is {status}, and only a failed run can be retried.")
    return reprocess_run(tx, run_id, Instructions(), actor)


def reprocess(store: Store, request: ReprocessingRequest, actor: str) -> Reprocessing:
    """Start a pass; or for a dry run, only say which runs it would take."""
    selection = Selection(**request.model_dump(exclude={"dry_run"}))
    with store.catalogue.read() as tx:
        run_ids = select_runs(tx, selection)
        if request.dry_run:
            about = {"selection": selection, "created_by": actor, "created_at": tx.now}
            return Reprocessing(id=None, status="dry-run", total=len(run_ids), runs=run_ids[:_MOST_RUNS_SHOWN], **about)
    with store.catalogue.write() as tx:
        return get_reprocessing(tx, start(tx, selection, run_ids, actor))


def select_runs(tx: Transaction, selection: Selection) -> list[str]:
    """The ids of the runs that a pass would take, oldest first."""
    if selection.method is not None:
        check_method_exists(tx, selection.method)
    wanted = matching(without_void(selection.filter))
    if not selection.stale_only:
        return list(tx.execute(sa.select(runs.c.id).where(*wanted).order_by(runs.c.seq)).scalars())
    query = sa.select(runs.c.id, runs.c.kind, runs.c.instrument, runs.c.instructions, results.c.basis).where(*wanted)
    query = query.join(results, (results.c.run_id == runs.c.id) & (results.c.version == runs.c.latest_version))
    planner = Planner(tx)

    def stale(row: Row) -> bool:
        instructions = Instructions(method=selection.method or row.instructions.get("method"))
        return is_stale(Basis(**row.basis), planner.plan(row.kind, row.instrument, instructions).basis)

    return [row.id for row in tx.execute(query.order_by(runs.c.seq)) if stale(row)]


def start(tx: Transaction, selection: Selection, run_ids: list[str], actor: str, schedule: str | None = None) -> str:
    """Queue the runs behind any fresh upload, and return the pass's id."""
    pass_id = uuid.uuid4().hex
    chosen = selection.model_dump(mode="json", exclude_defaults=True)
    about = {"selection": chosen, "schedule": schedule, "created_by": actor, "created_at": tx.now, "cancelled": False}
    tx.insert(reprocessings, {"id": pass_id, **about})
    order = job_state.Order(
        cause=f"schedule {schedule}" if schedule else "reprocessing",
        requested_by=actor,
        priority=job_state.Priority.BACKLOG,
        changes={} if selection.method is None else {"method": selection.method},
        only_if="stale" if selection.stale_only else None,
        reprocessing_id=pass_id,
    )
    job_state.enqueue(tx, run_ids, order)
    audit.record(tx, actor, "reprocessing.start", pass_id, selection=chosen, runs=len(run_ids), schedule=schedule)
    return pass_id


def cancel(tx: Transaction, pass_id: str, actor: str) -> Reprocessing:
    """Drop the jobs that have not started. Those that are running finish."""
    get_reprocessing(tx, pass_id)
    columns = tables.jobs.c
    # A job that has been tried may have left its run showing "queued", so it too is left to finish.
    fresh = (columns.reprocessing_id == pass_id, columns.state == "queued", columns.reason.is_(None))
    if dropped := tx.execute(tables.jobs.update().where(*fresh).values(state="cancelled")).rowcount:
        tx.execute(reprocessings.update().where(reprocessings.c.id == pass_id).values(cancelled=True))
        audit.record(tx, actor, "reprocessing.cancel", pass_id, runs=dropped)
    return get_reprocessing(tx, pass_id)


def get_reprocessing(tx: Transaction, pass_id: str) -> Reprocessing:
    if (row := tx.first(sa.select(reprocessings).where(reprocessings.c.id == pass_id))) is None:
        raise NotFoundError("no_such_reprocessing", f"There is no reprocessing {pass_id!r}.")
    return _progress(tx, row)


def list_reprocessings(tx: Transaction, paging: Paging) -> Page[Reprocessing]:
    return fetch_page(tx, sa.select(reprocessings), reprocessings.c.seq, [], paging, lambda row: _progress(tx, row))


def _progress(tx: Transaction, row: Row) -> Reprocessing:
    columns = tables.jobs.c
    own = columns.reprocessing_id == row.id
    by_state = sa.select(columns.state, sa.func.count().label("jobs")).where(own).group_by(columns.state)
    counts = {group.state: group.jobs for group in tx.all(by_state)}
    failed = sa.select(columns.run_id, columns.reason).where(own, columns.state == "failed").limit(_MOST_FAILURES_SHOWN)
    unfinished = "queued" in counts or "running" in counts
    return Reprocessing(
        **{**row._mapping, "cancelled": 0, **counts},
        status="running" if unfinished else "cancelled" if row.cancelled else "done",
        total=sum(counts.values()),
        failures={job.run_id: job.reason for job in tx.all(failed)},
    )
