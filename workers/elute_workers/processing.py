"""What a job does: gather a run's inputs, call the science, and publish the result."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from elute.kinds import KINDS
from elute.outcome import Outcome
from elute.pipeline import apply_instructions, process_run, software
from elute.runs import Hit, Run
from elute_schemas.kinds import CONTRACTS
from elute_schemas.runs import Instructions, RunInfo
from elute_schemas.versions import Basis, Provenance
from elute_store.catalogue import audit, results
from elute_store.catalogue.connection import Transaction
from elute_store.catalogue.runs import get_run
from elute_store.files import records
from elute_store.files.durable import move_into_place, write_file
from elute_store.jobs import job_state, references
from elute_store.jobs.plans import Plan, Planner, is_stale
from elute_store.lab import resources
from elute_store.store import Store
from elute_store.upkeep import metrics


@dataclass(frozen=True)
class _Brief:
    """What the catalogue says about a job, all from one snapshot."""

    run: RunInfo
    instructions: Instructions
    plan: Plan
    choices: list[RunInfo]
    previous: Basis | None


@dataclass(frozen=True)
class _Reference:
    """The blank or ladder that was chosen."""

    info: RunInfo
    run: Run


def perform(store: Store, claim: job_state.Claim) -> Literal["done", "unchanged"]:
    """Do a job and close it. A second go at the same job adds no second result."""
    started = time.monotonic()
    if _adopt_earlier_attempt(store, claim):
        return "done"
    with store.catalogue.read() as tx:
        brief = _read_brief(tx, claim)
    run = records.read_run(store.folder.parsed(claim.run_id))
    reference = _choose_reference(store, run, brief)
    role = CONTRACTS[brief.run.kind].reference_role
    basis = brief.plan.basis.model_copy(update={role: reference and reference.info.id})
    if not _is_needed(claim.order, brief.previous, basis):
        with store.catalogue.write() as tx:
            job_state.finish(tx, claim, "unchanged")
        return "unchanged"
    settings = brief.plan.settings
    if reference and settings.gc.first_carbon is None:
        settings = apply_instructions(settings, Instructions(first_carbon=reference.info.instructions.first_carbon))
    other = reference.run if reference else None
    outcome = process_run(
        run,
        settings,
        blank=other if role == "blank" else None,
        ladder=(run if brief.run.role == "ladder" else other) if role == "ladder" else None,
        libraries=[resources.load_library(store, name, brief.run.kind) for name in basis.libraries],
        candidates=[Hit(**candidate.model_dump()) for candidate in brief.instructions.candidates],
        model=resources.load_model(store, basis.model) if basis.model else None,
        source=brief.run.filename,
        notes=_notes(brief, reference),
    )
    provenance = Provenance(
        input_sha256=brief.run.sha256,
        basis=basis,
        settings=settings,
        instructions=brief.instructions,
        software=software(),
        created_at=datetime.now(UTC),
        run_id=claim.run_id,
        version=(brief.run.latest_version or 0) + 1,
        job=claim.id,
        cause=claim.order.cause,
        requested_by=claim.order.requested_by,
    )
    _publish(store, claim, outcome, provenance, time.monotonic() - started)
    return "done"


def _adopt_earlier_attempt(store: Store, claim: job_state.Claim) -> bool:
    """A worker may have died between renaming its file and committing. That file stands, as all do."""
    written = store.folder.versions(claim.run_id) if store.folder.run(claim.run_id).is_dir() else []
    if not written:
        return False
    with store.catalogue.read() as tx:
        if claim.attempt == 1 and written[-1] <= (get_run(tx, claim.run_id).latest_version or 0):
            return False
    with store.catalogue.write() as tx:
        job_state.require_lease(tx, claim)
        results.adopt_files(store, tx, claim.run_id)
        provenance = records.read_provenance(store.folder.result(claim.run_id, written[-1]))
        if provenance.job == claim.id:
            _close(tx, claim, provenance)
        return provenance.job == claim.id


def _read_brief(tx: Transaction, claim: job_state.Claim) -> _Brief:
    run = get_run(tx, claim.run_id)
    instructions = Instructions.model_validate({**run.instructions.model_dump(), **claim.order.changes})
    return _Brief(
        run=run,
        instructions=instructions,
        plan=Planner(tx).plan(run.kind, run.instrument, instructions),
        choices=[get_run(tx, run_id) for run_id in references.choices(tx, run, instructions)],
        previous=results.basis_of(tx, run.id, run.latest_version) if run.latest_version else None,
    )


def _choose_reference(store: Store, run: Run, brief: _Brief) -> _Reference | None:
    """One that was asked for is taken as it is. A blank that was not must show that it has this run's background."""
    asked_for = brief.instructions.blank or brief.instructions.blank_sample
    for info in brief.choices:
        other = records.read_run(store.folder.parsed(info.id))
        if asked_for or KINDS[run.kind].suits(other, run):
            return _Reference(info, other)
    return None


def _is_needed(order: job_state.Order, previous: Basis | None, basis: Basis) -> bool:
    if previous is None or order.only_if is None:
        return True
    if order.only_if == "stale":
        return is_stale(previous, basis)
    return (previous.blank, previous.ladder) != (basis.blank, basis.ladder)


def _notes(brief: _Brief, reference: _Reference | None) -> list[str]:
    role = CONTRACTS[brief.run.kind].reference_role
    by_name = getattr(brief.instructions, f"{role}_sample")
    if reference is None:
        return [f"The {role} {by_name!r} has not arrived. This run is processed again when it does."] if by_name else []
    if by_name or getattr(brief.instructions, role):
        return []
    info = reference.info
    return [
        f"No {role} was named, so this instrument's {role} {info.sample!r} of {info.acquired_at:%Y-%m-%d %H:%M} "
        f"was used (run {info.id})."
    ]


def _publish(store: Store, claim: job_state.Claim, outcome: Outcome, provenance: Provenance, seconds: float) -> None:
    target = store.folder.result(claim.run_id, provenance.version)
    with store.folder.scratch() as scratch:
        sha256 = write_file(scratch / target.name, records.build_result_file(outcome, provenance))
        with store.catalogue.write() as tx:
            job_state.require_lease(tx, claim)
            if target.exists():
                raise FileExistsError(f"{target.name} was restored while this job ran")
            results.add_version(tx, claim.run_id, provenance, outcome.result, sha256)
            results.refresh_current(store, tx, claim.run_id, outcome.result)
            metrics.time_job(tx, seconds)
            _close(tx, claim, provenance)
            move_into_place(scratch / target.name, target)  # Last, so that only a failed commit leaves a file over.


def _close(tx: Transaction, claim: job_state.Claim, provenance: Provenance) -> None:
    job_state.finish(tx, claim, "done")
    audit.record(tx, audit.SYSTEM, "result.add", claim.run_id, version=provenance.version, cause=claim.order.cause)
    if provenance.version == 1:
        references.complete_waiting(tx, get_run(tx, claim.run_id))
