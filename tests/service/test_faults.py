"""Real processes, killed, frozen and starved. A run that got a 202 ends as one result or a stated failure."""

import os
import signal
import socket
import sys
from contextlib import closing, contextmanager
from datetime import timedelta
from pathlib import Path

import psutil

from elute_store.catalogue import tables
from elute_store.settings import Settings
from elute_store.store import open_store
from elute_store.upkeep.findings import Findings
from elute_store.upkeep.verify import verify
from elute_workers.broker import Broker, create_celery
from tests.harness import KEY, alive, eventually, family, kill_tree
from tests.samples import hplc_run, peak_list

SHORT_LEASE_S = 6


def start_faulty_worker(site, workers=1):
    return site.start(sys.executable, Path(__file__).with_name("faulty_worker.py"), "--workers", workers)


def process_working_on(site, name):
    path = site.folder / f"{name}.pid"
    pid = eventually(lambda: path.exists() and path.read_text(), f"a worker to take {name}")
    path.unlink()
    return psutil.Process(int(pid))


@contextmanager
def store_of(site):
    store = open_store(Settings(data=site.data, database_url=site.env.get("ELUTE_DATABASE_URL")), create=False)
    with closing(store.catalogue):
        yield store


def assert_one_result_each(site, run_ids):
    for run_id in run_ids:
        run = site.settled(run_id)
        assert (run["status"], run["latest_version"]) == ("done", 1), run["reason"]
    with store_of(site) as store:
        assert verify(store) == Findings(runs=len(run_ids), files=3 * len(run_ids))


def test_a_run_outlives_a_killed_worker_child_and_then_a_killed_worker(make_installation):
    site = make_installation(lease_seconds=SHORT_LEASE_S)
    (site.folder / "faults").touch()
    site.broker()
    worker = start_faulty_worker(site)
    site.scheduler()
    site.api()
    run_id = site.upload(peak_list(), "slow")

    process_working_on(site, "slow").kill()
    second = process_working_on(site, "slow")
    assert "Attempt 1 of 3 failed" in site.get(f"/runs/{run_id}")["reason"]
    worker.kill()
    eventually(lambda: not alive([second]), "the killed worker's child to end")
    assert site.get(f"/runs/{run_id}")["status"] != "done"

    site.worker()
    assert_one_result_each(site, [run_id])
    started = [e["attempt"] for e in site.log_entries() if e["message"] == "Job started" and e["run_id"] == run_id]
    assert started == [1, 2, 3]


def test_runs_that_crash_hang_or_hoard_fail_alone_after_three_attempts_and_can_be_retried(make_installation):
    site = make_installation(job_seconds=8, job_memory_mb=2048)
    (site.folder / "faults").touch()
    site.broker()
    start_faulty_worker(site, workers=2)
    site.scheduler()
    site.api()
    causes = {"hang": "time limit of 8 s", "crash": "SIGSEGV", "greedy": "memory limit of 2048 MB"}
    bad = {name: site.upload(peak_list(), name, sample=name) for name in causes}
    good = site.upload(hplc_run())
    for name, run_id in bad.items():
        run = site.settled(run_id)
        assert run["status"] == "failed"
        assert run["reason"].startswith("Gave up after 3 attempts.")
        assert causes[name] in run["reason"]
    assert site.http.post(f"/runs/{site.settled(good)['id']}/retry").status_code == 409

    (site.folder / "faults").unlink()
    for run_id in bad.values():
        assert site.call("POST", f"/runs/{run_id}/retry")["status"] == "queued"
    assert_one_result_each(site, [*bad.values(), good])


def test_uploads_go_on_through_a_failing_broker_and_two_schedulers_fire_a_schedule_once(installation):
    """The broker is down, frozen, emptied, and then repeats itself."""
    site = installation
    kill_tree(site.broker())
    site.worker(workers=2)
    site.scheduler()
    site.scheduler()
    site.api()
    run_ids = [site.upload(peak_list(1))]
    broker = site.broker()
    site.settled(run_ids[0])

    broker.send_signal(signal.SIGSTOP)
    run_ids += [site.upload(peak_list(area)) for area in (2, 3, 4)]
    assert site.http.get(f"{site.url}/readyz").json()["broker"] == "down"
    broker.send_signal(signal.SIGCONT)
    for run_id in run_ids:
        site.settled(run_id)

    broker.send_signal(signal.SIGSTOP)
    run_ids.append(site.upload(peak_list(5)))
    kill_tree(broker)
    site.broker()
    site.settled(run_ids[-1])

    sender = Broker(create_celery(Settings(broker_url=site.env["ELUTE_BROKER_URL"])))
    run_ids.append(site.upload(hplc_run()))
    assert sender.send([entry["job_id"] for entry in site.log_entries() if entry["message"] == "Job started"] * 3)
    eventually(lambda: sender.depth() == 0, "the repeated messages to be taken")
    assert_one_result_each(site, run_ids)

    eventually(lambda: sum(e["message"] == "Scheduler ready" for e in site.log_entries()) == 2, "both schedulers")
    site.call("PUT", "/schedules/leap day", {"cron": "0 0 29 2 *", "filter": {"ids": run_ids[:1]}})
    with store_of(site) as store, store.catalogue.write() as tx:
        tx.execute(tables.schedules.update().values(next_at=tx.now - timedelta(days=3000)))
    eventually(lambda: site.items("/reprocessings"), "the missed turn")
    assert site.settled(run_ids[0])["latest_version"] == 2
    assert [started["schedule"] for started in site.items("/reprocessings")] == ["leap day"]


def test_serve_survives_its_api_killed_in_mid_upload_and_then_its_own_death(make_installation):
    site = make_installation(lease_seconds=SHORT_LEASE_S)
    serve = site.serve()
    request = site.http.build_request("POST", "/runs", files={"file": ("cut.npz", hplc_run())})
    body = request.read()
    with socket.create_connection(("127.0.0.1", site.port)) as connection:
        head = f"POST /api/v1/runs HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer {KEY}\r\nExpect: 100-continue\r\n"
        head += f"Content-Type: {request.headers['content-type']}\r\nContent-Length: {len(body)}\r\n\r\n"
        connection.sendall(head.encode())
        assert connection.recv(99).startswith(b"HTTP/1.1 100")
        connection.sendall(body[: len(body) // 2])
        (api,) = [part for part in psutil.Process(serve.pid).children() if "api" in part.cmdline()]
        api.kill()
        eventually(lambda: not alive([api]))
    assert site.items("/runs") == []

    run_ids = [site.upload(hplc_run(), sample=f"Run {number}") for number in range(8)]
    eventually(lambda: site.items("/runs", status="running") or not site.items("/runs", status="queued"))
    parts = family(serve)
    serve.kill()
    eventually(lambda: not alive(parts), "every part to end with its supervisor")

    serve = site.serve()
    assert_one_result_each(site, run_ids)
    parts = family(serve)
    os.killpg(serve.pid, signal.SIGINT)
    assert serve.wait(60) == 0
    eventually(lambda: not alive(parts), "every part to stop")
