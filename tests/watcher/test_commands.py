"""`elute push` and `elute watch`, as their users call them."""

import os
import signal
import subprocess
import threading

import pytest

from elute_services.watcher import contents, pushing
from tests.client.rig import ELUTE_AS_ON_WINDOWS, Relay, objects, problem
from tests.harness import eventually
from tests.samples import LADDER


@pytest.fixture(autouse=True)
def short_rest(monkeypatch):
    monkeypatch.setattr(pushing, "SETTLE_S", 0.02)


def snapshot(folder):
    return {
        path: (path.stat().st_ctime_ns, path.is_file() and path.read_bytes()) for path in [folder, *folder.rglob("*")]
    }


@pytest.fixture
def start_watcher(bench):
    """Real processes, to which the Unix-only modules are missing."""
    started = []

    def start():
        options = ["--state", bench.state, "--settle", "0.2", "--ladders", "alk*", "--url", bench.relay.url]
        env = os.environ | {"ELUTE_API_KEY": bench.key}
        started.append(subprocess.Popen([*ELUTE_AS_ON_WINDOWS, "watch", bench.folder, *options], env=env))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def test_a_real_watcher_outlives_an_outage_and_a_kill_at_the_worst_moment(bench, start_watcher):
    def logged(text):
        return sum(path.read_text().count(text) for path in bench.state.glob("*/watch.log"))

    bench.write("alkanes.csv", LADDER + b"12,13\n")
    first = start_watcher()
    eventually(lambda: logged("Stored alkanes.csv"), "the ladder")
    second = bench.elute("watch", f"{bench.folder}/../data/", "--state", bench.state, "--once", status=1)
    assert "Another watcher has this folder" in second.stderr

    bench.relay.close()
    for number in range(5):
        bench.write(f"seq/{number}.D/RESULTS.CSV")
    for path in [*bench.folder.rglob("*"), bench.folder]:
        path.chmod(0o555 if path.is_dir() else 0o444)
    before = snapshot(bench.folder)
    eventually(lambda: logged("Connection refused"), "the outage")

    def kill_between_storing_and_the_receipt(request, forward):
        response = forward()
        if request.method != "POST" or len(bench.relay.uploads) != 3:
            return response
        first.kill()
        first.wait()

    bench.relay = Relay(bench.lab, bench.relay.server_port)
    bench.relay.meddle = kill_between_storing_and_the_receipt
    assert first.wait(120) == -signal.SIGKILL
    assert list(bench.state.glob("*/outgoing/*"))
    last = start_watcher()
    eventually(lambda: logged("Stored seq/") == 5, "the rest")
    last.terminate()
    assert last.wait() == 0

    assert [run["role"] for run in bench.runs()] == ["ladder"] + ["sample"] * 5
    assert len(bench.relay.uploads) == 6  # Only the run whose receipt was lost went again.
    assert snapshot(bench.folder) == before
    assert not list(bench.state.glob("*/outgoing/*"))


def test_status_says_what_may_be_deleted(bench):
    watch = ("watch", bench.folder, "--state", bench.state, "--settle", "0.01")
    changed, _ = bench.write("changed.csv"), bench.write("good.D/RESULTS.CSV")
    bench.write("photo.jpg")
    assert "2 stored, 1 ignored. What is ignored is not in the service." in bench.elute(*watch, "--once").stdout
    bench.elute(*watch, "--status")
    bench.write("notes.txt", b"Buy acetonitrile\n"), bench.write("native.qgd")
    assert "notes.txt" in bench.elute(*watch, "--once", status=1).stdout
    times = changed.stat()
    bench.write("changed.csv"), bench.write("new.csv")
    os.utime(changed, ns=(times.st_atime_ns, times.st_mtime_ns))
    uploads = len(bench.relay.uploads)
    states = {each["path"]: each["state"] for each in objects(bench.elute(*watch, "--status", "--json", status=1))}
    assert states == {
        "changed.csv": "waiting",
        "good.D": "stored",
        "native.qgd": "not sent",
        "new.csv": "waiting",
        "notes.txt": "refused",
        "photo.jpg": "ignored",
    }
    assert len(bench.relay.uploads) == uploads
    bench.key = bench.lab.new_key(f"{bench.name}-2", "instrument")
    assert "stored" not in {each["state"] for each in objects(bench.elute(*watch, "--status", "--json", status=1))}


def test_two_watchers_with_states_of_their_own_and_a_push_store_a_run_once(bench):
    path = bench.write("a.D/RESULTS.CSV").parent
    for state in ("one", "two"):
        bench.elute("watch", bench.folder, "--state", bench.state / state, "--settle", "0.01", "--once")
    bench.elute("push", path)
    assert (len(bench.relay.uploads), len(bench.runs())) == (3, 1)


def test_slips_in_the_watchers_options_are_named_at_once(bench):
    watch = ("watch", bench.folder, "--once", "--state")
    assert "outside FOLDER" in bench.elute(*watch, bench.folder / "state", status=2).stderr
    assert "instrument: String should" in bench.elute(*watch, bench.state, "--instrument", " ", status=1).stderr
    assert "cannot keep its state" in bench.elute(*watch, "/dev/null/state", status=1).stderr
    bench.folder.rmdir()
    assert "No such file or directory" in bench.elute(*watch, bench.state, status=1).stderr


def test_push_answers_for_each_input_in_order_and_goes_on_after_a_failure(bench):
    (bench.folder / "empty").mkdir()
    paths = [bench.write("bad.csv", b"?\n"), bench.folder / "gone.csv", bench.folder / "empty", bench.write("a.dat")]
    answers = objects(bench.elute("push", *paths, "--json", "--sample", "=1+1", "--amount", "1,4-dioxane=2", status=1))
    assert [answer["source"] for answer in answers] == list(map(str, paths))
    assert [answer["error"]["code"] for answer in answers[1:3]] == ["unreadable", "no_runs"]
    assert "bad.csv" in answers[0]["error"]["message"]
    (run,) = bench.runs()
    assert (run["id"], run["sample"]) == (answers[3]["id"], "=1+1")
    assert (run["role"], run["amounts"]) == ("standard", {"1,4-dioxane": 2})


def test_push_searches_a_sequence_and_says_what_it_left_out(bench):
    for name in ("seq/blank.D/RESULTS.CSV", "seq/s1.D/RESULTS.CSV", "seq/seq.log"):
        bench.write(name)
    assert "seq.log. It is not a run's file." in bench.elute("push", bench.folder, "--blanks", "blank*").stderr
    assert {run["filename"]: run["role"] for run in bench.runs()} == {"blank.D.zip": "blank", "s1.D.zip": "sample"}


def test_push_sends_a_ladder_first_and_refuses_a_mistyped_one(bench):
    ladder, sample = bench.write("ladder.csv", b"RT,Carbon number\n120,8\n240,9\n"), bench.write("a.csv")
    assert "neither a file nor" in bench.elute("push", sample, "--ladder", "lader.csv", status=2).stderr
    expected = bench.write("expected.txt", b"2,3-dimethylbutane\nlimonene\n")
    bench.elute("push", sample, "--ladder", ladder, "--ladder-time-unit", "s", "--candidates", expected)
    first, second = bench.runs()
    assert (first["role"], second["instructions"]["ladder"]) == ("ladder", first["id"])
    assert [each["name"] for each in second["instructions"]["candidates"]] == ["2,3-dimethylbutane", "limonene"]
    assert [b"time_unit" in upload.content for upload in bench.relay.uploads] == [True, False]


def test_push_waits_for_a_file_that_is_being_written(bench):
    path = bench.write("a.D/RESULTS.CSV")
    marker = bench.write("a.D/copy.part", b"")
    answer = objects(bench.elute("push", path.parent, "--patience", "0", "--json", status=1))
    assert answer[0]["error"]["code"] == "unfinished"
    threading.Timer(0.1, marker.unlink).start()
    bench.elute("push", path.parent)
    assert b"copy.part" not in bench.raw(*bench.runs())


def test_push_looks_again_when_a_file_leaves_the_folder_just_after_it_was_listed(bench, monkeypatch):
    path, members = bench.write("a.D/RESULTS.CSV"), contents._members
    gone = [[("copy.part", path.with_name("copy.part"))]] * 4  # For the first looks, some of which precede the sending.
    monkeypatch.setattr(contents, "_members", lambda *args: [*members(*args), *(gone.pop() if gone else [])])
    bench.elute("push", path.parent)
    assert not gone
    assert path.read_bytes() in bench.raw(*bench.runs())


def test_push_retries_through_trouble_and_waits_out_an_outage_only_once(bench):
    paths = [bench.write(f"{number}.csv") for number in range(4)]
    bench.relay.answer_posts(problem(507))
    assert "Trying again" in bench.elute("push", paths[0]).stderr
    assert bench.raw(*bench.runs()) == paths[0].read_bytes()
    bench.relay.requests.clear()
    bench.relay.meddle = lambda request, forward: None
    assert bench.elute("push", *paths, "--patience", "0.2", status=1).stderr.count("is NOT stored") == 4
    assert len(bench.relay.uploads) <= 5
