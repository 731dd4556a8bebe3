"""What happens to the service, the network and the watcher's own state."""

import sqlite3
import time
from contextlib import closing
from itertools import pairwise
from types import SimpleNamespace

import httpx
import pytest

from elute_schemas.errors import EluteError
from elute_services.watcher import contents
from tests.client.rig import problem
from tests.samples import peak_list


def posts(answer):
    return lambda request, forward: answer(request, forward) if request.method == "POST" else forward()


def test_a_refusal_is_reported_once_blocks_nothing_and_is_tried_again_when_the_file_changes(bench, caplog):
    bad = bench.write("a-notes.txt", b"Buy acetonitrile\n")
    bench.write("b.csv")
    bench.start()
    bench.wait(3600, step=600)
    bench.start()
    bad.touch()
    bench.wait(3600, step=600)
    assert bench.stored() == ["b.csv"]
    assert len(bench.relay.uploads) == 2
    assert caplog.text.count("Refused a-notes.txt, which is NOT stored") == 1
    bench.write("a-notes.txt")
    bench.wait(30)
    assert bench.stored() == ["b.csv", "a-notes.txt"]


@pytest.mark.parametrize("remedy", [{"form": {"time_unit": "s"}}, {"retry_refused": True}])
def test_a_refused_run_is_offered_again_with_new_options_or_on_request(bench, remedy):
    bench.write("a.csv")
    bench.relay.answer_posts(problem(413, "too_large"))
    bench.start(retry_refused=True)
    bench.wait(3600, step=600)
    assert not bench.runs()
    bench.start(**remedy)
    bench.wait(30)
    assert bench.stored() == ["a.csv"]


def test_a_proxys_size_limit_is_not_blamed_on_the_files(bench, caplog):
    names = [f"{letter}.csv" for letter in "abcde"]
    for name in names:
        bench.write(name)
    bench.relay.answer_posts(*[httpx.Response(413, text="<h1>Too large for the proxy</h1>")] * 4)
    bench.start()
    bench.wait(30)
    assert bench.stored() == ["e.csv"]
    bench.wait(3600, step=600)
    assert sorted(bench.stored()) == names
    assert "Refused" not in caplog.text
    assert "client_max_body_size" in caplog.text


@pytest.mark.parametrize(
    "answer",
    [
        *map(problem, (429, 500, 507)),
        problem(422, "no_such_method"),
        httpx.Response(502, text="Bad gateway"),
        httpx.Response(404, text="Not here"),
        httpx.Response(200, text="<h1>Sign in to the network</h1>"),
        httpx.Response(200, json={"ok": True}),
        None,
    ],
    ids=lambda answer: "dropped" if answer is None else str(answer.status_code),
)
def test_trouble_that_is_not_the_files_is_retried_with_growing_pauses(bench, answer, caplog):
    times = []
    bench.write("a.csv")
    bench.relay.meddle = posts(lambda request, forward: times.append(bench.now) or answer)
    bench.start()
    bench.wait(100, step=2)
    pauses = [later - earlier for earlier, later in pairwise(times)]
    assert 4 <= len(pauses) <= 6
    assert pauses == sorted(pauses)
    assert 1 <= caplog.text.count("tried again") <= 2
    bench.relay.mend()
    bench.wait(120)
    assert bench.stored() == ["a.csv"]


def test_retry_after_is_obeyed_for_every_run(bench):
    bench.write("a.csv"), bench.write("b.csv")
    bench.relay.answer_posts(problem(429, **{"Retry-After": "90"}))
    bench.start()
    bench.wait(30)
    bench.relay.requests.clear()
    bench.wait(85, step=5)
    assert not bench.relay.requests
    bench.wait(5)
    assert bench.stored() == ["a.csv", "b.csv"]


@pytest.mark.parametrize("answer", [problem(500), problem(507), None], ids=["500", "507", "dropped"])
def test_a_run_that_always_fails_does_not_hold_up_the_others(bench, answer):
    bench.write("a-huge.csv"), bench.write("b.csv")
    bench.relay.meddle = posts(lambda request, forward: answer if b"a-huge" in request.content else forward())
    bench.start()
    bench.wait(60, step=2)
    assert bench.stored() == ["b.csv"]


def test_a_service_that_fails_every_upload_is_not_sent_the_whole_backlog(bench):
    for number in range(20):
        bench.write(f"{number}.csv")
    bench.relay.meddle = posts(lambda request, forward: problem(500))
    bench.start()
    bench.wait(90, step=5)
    assert len(bench.relay.uploads) < 10


def test_a_long_outage_costs_few_requests_and_keeps_the_order(bench, caplog):
    bench.start()
    bench.relay.meddle = lambda request, forward: None
    for name in ("c.csv", "b.csv", "a.csv"):
        bench.write(name)
        time.sleep(0.02)  # File times are coarse.
    bench.wait(3600, step=20)
    assert len(bench.relay.uploads) == 1
    assert len(bench.relay.requests) < 30
    assert caplog.text.count("No answer from the service") == 1
    bench.relay.mend()
    bench.wait(300)
    assert bench.stored() == ["c.csv", "b.csv", "a.csv"]


def test_a_lost_receipt_does_not_double_the_run(bench):
    bench.write("a.D/RESULTS.CSV")
    bench.relay.meddle = posts(lambda request, forward: forward() and None)
    bench.start()
    bench.wait(120)
    bench.relay.mend()
    bench.wait(60, step=10)
    assert (len(bench.relay.uploads), len(bench.runs())) == (2, 1)


def test_runs_outwait_a_revoked_key_and_a_new_key_doubles_none(bench, caplog):
    bench.write("a.csv")
    bench.start()
    bench.wait(30)
    bench.lab.call("DELETE", f"/keys/{bench.name}")
    bench.write("b.csv")
    bench.wait(3600, step=300)
    assert caplog.text.count("Start the watcher again with a key that works") == 1
    before = len(bench.lab.items("/runs"))
    bench.key = bench.lab.new_key(f"{bench.name}-2", "instrument")
    bench.start({"phase": "DB-1"})
    bench.wait(30)
    assert len(bench.lab.items("/runs")) == before + 1


def test_runs_that_the_service_has_lost_are_sent_again(bench, lab):
    bench.write("a.csv")
    bench.start()
    bench.wait(30)
    ids = [run["id"] for run in bench.runs()]
    bench.relay.target = bench.lab = lab
    bench.key = lab.new_key(bench.name, "instrument")
    bench.start()
    bench.wait(600, step=30)
    assert [run["id"] for run in bench.runs()] == ids
    assert len(bench.relay.uploads) == 2


def test_a_full_disk_stops_neither_sending_nor_the_record(bench, monkeypatch, caplog):
    connect = sqlite3.connect

    def on_a_full_disk(path):
        database = connect(path)
        database.execute("PRAGMA max_page_count = 1")
        return database

    bench.write("a.csv")
    bench.start()
    (bench.state / "outgoing").touch()  # So no copy can be written there either.
    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", on_a_full_disk)
        bench.wait(300, step=30)
    assert caplog.text.count("cannot be saved (database or disk is full)") == 1
    bench.wait(5)
    bench.start()
    bench.wait(30)
    assert len(bench.relay.uploads) == len(bench.runs()) == 1


def test_a_large_copy_never_fills_the_instruments_disk(bench, monkeypatch, caplog):
    bench.write("a.D/RESULTS.CSV")
    monkeypatch.setattr(contents, "_LARGE_BYTES", 10)
    with monkeypatch.context() as patch:
        patch.setattr(contents.shutil, "disk_usage", lambda path: SimpleNamespace(free=5e7))
        bench.start()
        bench.wait(120)
    assert "There is no room" in caplog.text
    assert not bench.relay.uploads
    bench.wait(10)
    assert bench.stored() == ["a.D.zip"]


@pytest.mark.parametrize("damage", [lambda content: b"\0" * len(content), lambda content: content[:5000]])
def test_a_damaged_record_is_set_aside_and_doubles_no_run(bench, damage):
    bench.write("a.csv")
    bench.start()
    bench.wait(30)
    record = bench.state / "ledger.sqlite"
    record.write_bytes(damage(record.read_bytes()))
    for _ in range(2):
        bench.start()
        bench.wait(30)
    assert (len(bench.relay.uploads), len(bench.runs())) == (2, 1)
    assert record.with_suffix(".damaged").exists()


def test_a_record_of_format_1_opens_and_a_newer_one_is_refused(bench):
    path = bench.write("a.csv", peak_list(31))
    run_id = bench.lab.upload(path.read_bytes(), key=bench.key)
    facts = f'{{"name": "a.csv", "stamp": "", "form": {{}}, "at": 0, "run_id": "{run_id}", "refusal": null}}'
    bench.state.mkdir()
    with closing(sqlite3.connect(bench.state / "ledger.sqlite", isolation_level=None)) as record:
        record.executescript("CREATE TABLE entries (facts, marks); PRAGMA user_version = 1")
        record.execute("INSERT INTO entries VALUES (?, x'8325cef9a07b18ac217fd2499b25fe1d')", [facts])
        bench.start()
        bench.wait(30)
        assert not bench.relay.uploads
        record.execute("PRAGMA user_version = 2")
    with pytest.raises(EluteError, match="newer elute"):
        bench.start()
