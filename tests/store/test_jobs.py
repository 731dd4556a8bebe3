"""Leases, and the moments at which a process can die."""

import errno
import io
import os
import time
from datetime import timedelta

import pytest

from elute_schemas.runs import Upload
from elute_store import ingest
from elute_store.catalogue import tables
from elute_store.errors import StoreUnavailableError
from elute_store.jobs import job_state
from elute_store.upkeep.verify import verify
from elute_workers import attempts, processing
from elute_workers.broker import Broker, create_celery
from elute_workers.processing import perform
from elute_workers.sweeper import Sweeper
from tests.mishaps import console, unmounted
from tests.samples import peak_list


class Killed(BaseException):
    """Passes every handler, as a SIGKILL would."""


def claim(lab, holder="worker"):
    with lab.store.catalogue.write() as tx:
        return job_state.claim_next(tx, holder, 600)


def let_leases_pass(lab):
    with lab.store.catalogue.write() as tx:
        tx.execute(tables.jobs.update().values(due_at=tx.now - timedelta(seconds=1)))


def sweep(lab):
    let_leases_pass(lab)
    with lab.store.catalogue.write() as tx:
        job_state.take_back_expired(tx)


def dying_after(function):
    def die(*args):
        function(*args)
        raise Killed

    return die


def test_a_worker_whose_lease_has_passed_cannot_publish(lab):
    run_id = lab.upload(peak_list())
    slow = claim(lab)
    let_leases_pass(lab)
    with pytest.raises(job_state.LeaseLostError):
        perform(lab.store, slow)
    sweep(lab)
    successor = claim(lab)
    with pytest.raises(job_state.LeaseLostError):
        perform(lab.store, slow)
    assert lab.store.folder.versions(run_id) == []
    perform(lab.store, successor)
    assert lab.store.folder.versions(run_id) == [1]


def test_a_run_has_one_job_running_at_a_time(lab):
    run_id = lab.upload(peak_list())
    lab.call("POST", f"/runs/{run_id}/reprocess")
    first = claim(lab)
    assert claim(lab) is None
    perform(lab.store, first)
    assert claim(lab).run_id == run_id


def test_a_job_whose_workers_vanish_fails_after_three_attempts(lab):
    run_id = lab.upload(peak_list())
    for attempt in (1, 2, 3):
        assert claim(lab).attempt == attempt
        assert lab.get(f"/runs/{run_id}")["status"] == "running"
        sweep(lab)
    run = lab.get(f"/runs/{run_id}")
    assert (run["status"], run["reason"]) == (
        "failed",
        "Gave up after 3 attempts. Its worker died or stopped answering.",
    )


def test_death_between_a_results_rename_and_its_commit_gives_one_result(lab, monkeypatch):
    run_id = lab.upload(peak_list())
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(processing, "move_into_place", dying_after(processing.move_into_place))
        perform(lab.store, claim(lab))
    written = lab.store.folder.result(run_id, 1).read_bytes()
    assert lab.get(f"/runs/{run_id}")["version"] is None
    sweep(lab)
    assert lab.work() == 1
    assert lab.get(f"/runs/{run_id}")["status"] == "done"
    assert lab.store.folder.versions(run_id) == [1]
    assert lab.store.folder.result(run_id, 1).read_bytes() == written


def test_death_between_a_runs_rename_and_its_commit_is_mended_by_sending_again(lab, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(ingest, "move_into_place", dying_after(ingest.move_into_place))
        ingest.ingest(lab.store, io.BytesIO(peak_list()), "run.dat", Upload(), ingest.Sender("admin"))
    assert lab.items("/runs") == []
    assert lab.store.folder.run_ids() == [lab.process(peak_list())]
    assert verify(lab.store).problems == []


def test_abandoned_scratch_is_cleared_but_live_work_is_not(lab):
    with lab.store.folder.scratch() as live, lab.store.folder.scratch() as abandoned:
        os.utime(abandoned, (0, 0))
        lab.store.folder.clear_scratch()
        assert (live.exists(), abandoned.exists()) == (True, False)


def job_row(lab):
    with lab.store.catalogue.read() as tx:
        return tx.first(tables.jobs.select().order_by(tables.jobs.c.seq.desc()))


def test_an_outage_that_outlasts_the_lease_uses_no_attempt_not_even_the_last(lab):
    run_id = lab.upload(peak_list())
    for _ in range(2):
        claim(lab)
        sweep(lab)
    held = claim(lab)
    sweep(lab)
    assert lab.get(f"/runs/{run_id}")["status"] == "failed"
    for _ in range(2):
        with lab.store.catalogue.write() as tx:
            job_state.postpone(tx, held, "The database was away.", 0)
    assert (job_row(lab).attempts, lab.work(), lab.get(f"/runs/{run_id}")["status"]) == (2, 1, "done")


def test_a_catalogue_that_stays_locked_past_the_lease_uses_no_attempt(make_lab, monkeypatch):
    lab, process_run = make_lab(lease_seconds=0.5), processing.process_run

    def locked_meanwhile(*args, **kwargs):
        with lab.store.catalogue.write():
            time.sleep(1)
        return process_run(*args, **kwargs)

    lab.upload(peak_list())
    monkeypatch.setattr(processing, "process_run", locked_meanwhile)
    lab.work()
    assert (job_row(lab).state, job_row(lab).attempts) == ("queued", 0)


def test_the_sweeper_gives_workers_time_to_come_back_after_an_outage(lab):
    lab.upload(peak_list())
    claim(lab)
    let_leases_pass(lab)
    broker = Broker(create_celery(lab.store.settings))
    sweeper = Sweeper(lab.store, broker)
    with unmounted(lab.store.folder.root), pytest.raises(StoreUnavailableError):
        sweeper.sweep()
    sweeper.sweep()
    assert job_row(lab).state == "running"
    Sweeper(lab.store, broker).sweep()
    assert job_row(lab).state == "queued"


@pytest.mark.parametrize("fault", [errno.EIO, errno.ESTALE, errno.EROFS, errno.EACCES])
def test_a_failing_disk_makes_a_job_wait(lab, monkeypatch, fault):
    def fail(*_):
        raise OSError(fault, os.strerror(fault))

    run_id = lab.upload(peak_list())
    monkeypatch.setattr(os, "fsync", fail)
    lab.work()
    assert lab.post_run(peak_list(2)).status_code == 503
    assert os.strerror(fault) in lab.get(f"/runs/{run_id}")["reason"]
    assert (job_row(lab).state, job_row(lab).attempts) == ("queued", 0)


def test_an_older_worker_neither_takes_nor_publishes_a_job_until_a_downgrade_is_allowed(lab, monkeypatch):
    from elute import gc

    run_id = lab.upload(peak_list())
    held = claim(lab)
    with monkeypatch.context() as newer_release:
        newer_release.setattr(gc, "ALGORITHM_VERSION", gc.ALGORITHM_VERSION + 1)
        newer = lab.process(peak_list(2))
    with pytest.raises(StoreUnavailableError, match="newer release"):
        perform(lab.store, held)
    sweep(lab)
    lab.call("POST", f"/runs/{newer}/reprocess")
    with pytest.raises(attempts.OutdatedWorkerError):
        lab.work()
    assert [lab.get(f"/runs/{each}")["version"] for each in (run_id, newer)] == [None, 1]
    assert "gc runs again" in console(lab, "allow-downgrade").stdout
    assert lab.work() == 2
