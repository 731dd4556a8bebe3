"""What happens in the folder. The service is real, and the watcher's clock is the test's."""

import io
import os
import shutil
import sys
import time
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

from elute_services.client import uploads
from elute_services.watcher import watching
from tests.samples import LADDER, peak_list

linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows other programs' open files")


def append(path, content):
    with path.open("ab") as file:
        file.write(content)


def test_a_growing_file_goes_once_it_has_rested_and_goes_once(bench):
    path = bench.write("run.csv")
    bench.start()
    for minute in (8, 9, 10):
        bench.wait(25, step=5)
        append(path, b"%d,50\n" % minute)
    assert not bench.relay.uploads
    bench.wait(30)
    assert [bench.raw(run) for run in bench.runs()] == [path.read_bytes()]
    bench.wait(7200, step=600)
    bench.start()
    bench.wait(7200, step=600)
    assert len(bench.relay.uploads) == 1


def test_a_copy_that_keeps_an_old_time_is_awaited_like_any_other(bench):
    path = bench.write("old.csv")
    bench.start()
    for minute in (8, 9):
        append(path, b"%d,50\n" % minute)
        os.utime(path, (1e9, 1e9))
        bench.wait(20)
    assert not bench.relay.uploads
    future = bench.write("future.csv")
    os.utime(future, (time.time() + 1e7,) * 2)
    bench.wait(30)
    assert bench.stored() == ["old.csv", "future.csv"]


def test_a_pause_in_the_middle_of_a_line_is_given_longer(bench):
    path = bench.write("run.csv", peak_list(11) + b"9,3")
    bench.start()
    bench.wait(100, step=10)
    assert not bench.relay.uploads
    append(path, b"00")
    bench.wait(120)
    assert bench.raw(*bench.runs()).endswith(b"9,300")


def test_a_folder_rests_as_a_whole_and_an_empty_one_waits(bench):
    (bench.folder / "seq/a.D").mkdir(parents=True)
    bench.write("empty.csv", b"")
    bench.start()
    bench.wait(600)
    bench.write("seq/a.D/RUN.LOG", b"Injected")
    bench.wait(100)
    bench.write("seq/a.D/RESULTS.CSV")
    bench.wait(100)
    assert not bench.relay.uploads
    bench.wait(20)
    assert zipfile.ZipFile(io.BytesIO(bench.raw(*bench.runs()))).namelist() == ["a.D/RESULTS.CSV", "a.D/RUN.LOG"]


@linux
def test_a_file_that_is_open_for_writing_waits_however_long_it_pauses(bench, caplog):
    path = bench.write("a.D/RESULTS.CSV")
    with bench.write("read.csv").open("rb"), path.open("ab"):
        bench.start()
        bench.wait(3600, step=600)
        assert bench.stored() == ["read.csv"]
    assert caplog.text.count("a program has RESULTS.CSV open for writing") == 1
    bench.wait(120)
    assert bench.stored() == ["read.csv", "a.D.zip"]


def test_a_temporary_file_holds_a_folder_back_but_not_for_ever(bench):
    bench.write("a.D/RESULTS.CSV")
    bench.write("a.D/acquiring.tmp", b"")
    bench.start()
    bench.wait(3 * 3600)
    assert not bench.relay.uploads
    bench.wait(3600)
    assert bench.stored() == ["a.D.zip"]


def test_a_locked_file_is_tried_again_and_holds_up_no_other(bench, monkeypatch, caplog):
    locked, opening = bench.write("a.D/RESULTS.CSV"), Path.open
    bench.write("b.D/RESULTS.CSV")

    def as_windows_does(path, *arguments, **options):
        if path == locked:
            raise PermissionError(13, "It is being used by another process", str(path))
        return opening(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", as_windows_does)
        bench.start()
        bench.wait(600, step=120)
    assert bench.stored() == ["b.D.zip"]
    assert caplog.text.count("being used by another process") == 1
    bench.wait(60)
    assert bench.stored() == ["b.D.zip", "a.D.zip"]


def test_a_run_that_changes_while_it_is_copied_is_not_sent_torn(bench, monkeypatch):
    path, packing = bench.write("a.D/RESULTS.CSV"), uploads.pack_folder
    bench.start()
    with monkeypatch.context() as patch:
        patch.setattr(uploads, "pack_folder", lambda *paths: (packing(*paths), append(path, b"9,9\n")))
        bench.wait(120)
    assert not bench.relay.uploads
    bench.wait(120)
    assert path.read_bytes() in bench.raw(*bench.runs())


def test_a_change_after_sending_is_stored_beside_the_first(bench, caplog):
    paths = [bench.write("export.csv"), bench.write("a.D/RESULTS.CSV")]
    bench.start()
    bench.wait(1800, step=600)
    first = bench.runs()
    for path in paths:
        append(path, b"9,9\n")
    bench.wait(3720, step=120)
    assert sorted(bench.stored()) == ["a.D.zip", "a.D.zip", "export.csv", "export.csv"]
    assert all(f"had changed since it was stored as run {run['id']}" in caplog.text for run in first)


def test_a_write_that_changes_neither_size_nor_time_is_caught_by_a_second_reading(bench, monkeypatch):
    snapshot_of = watching.snapshot_of
    for module in ("watching", "contents"):
        monkeypatch.setattr(
            f"elute_services.watcher.{module}.snapshot_of", lambda p: replace(snapshot_of(p), stamp="x")
        )
    bench.write("mapped.csv", peak_list(21))
    bench.start()
    bench.wait(30)
    bench.write("mapped.csv", peak_list(22))
    bench.wait(700, step=50)
    assert [bench.raw(run) for run in bench.runs()] == [peak_list(21), peak_list(22)]


def test_renaming_moving_touching_and_deleting_send_nothing(bench):
    file, folder = bench.write("a.csv"), bench.write("seq/b.D/RESULTS.CSV").parent
    bench.write("seq/b.D/RUN.LOG", b"Done")
    bench.start()
    bench.wait(120)
    changes = [
        lambda: os.utime(file, (1e9, 1e9)),
        lambda: (folder / "Thumbs.db").write_text("x"),
        lambda: shutil.copy(file, bench.folder / "a - Copy.csv"),
        lambda: folder.rename(folder.with_name("c.D")),
        lambda: folder.parent.rename(bench.folder / "archive"),
        lambda: (bench.folder / "archive/c.D/RUN.LOG").unlink(),
        lambda: shutil.rmtree(bench.folder / "archive"),
    ]
    for change in changes:
        change()
        bench.wait(240, step=120)
    assert len(bench.relay.uploads) == 2


def test_names_give_roles_and_new_patterns_do_not_send_old_runs_again(bench):
    for age, (name, content) in enumerate([("z-alkanes.csv", LADDER), ("std1.csv", None), ("oops.csv", None)]):
        os.utime(bench.write(name, content), (1e9 + age,) * 2)
    bench.start(ladders=["*alkanes*"], standards=["std*"])
    bench.wait(30)
    assert [run["role"] for run in bench.runs()] == ["ladder", "standard", "sample"]
    bench.start({"phase": "DB-1"}, blanks=["blank*", "std*"])
    (bench.folder / "std1.csv").touch()
    bench.wait(30)
    assert len(bench.relay.uploads) == 3
    (bench.folder / "oops.csv").rename(bench.folder / "blank.csv")
    bench.wait(30)
    assert [run["role"] for run in bench.runs()[3:]] == ["blank"]


def test_a_share_may_vanish_or_come_up_empty_and_return(bench, caplog):
    away = bench.folder.with_name("away")
    bench.write("before.csv")
    bench.start()
    bench.wait(30)
    bench.write("during.csv")
    bench.wait(10)
    bench.folder.rename(away)
    bench.wait(600, step=60)
    assert caplog.text.count("cannot be read") == 1
    bench.start()
    bench.folder.mkdir()
    bench.wait(600, step=60)
    away.replace(bench.folder)
    bench.wait(30)
    assert bench.stored() == ["before.csv", "during.csv"]
    assert len(bench.relay.uploads) == 2


def test_odd_names_and_links_do_not_stop_the_rest(bench, caplog):
    bench.write('größe "1"\n试.csv')
    bench.write(os.fsdecode(b"latin-\xe9.csv"))
    (bench.write("a.D/RESULTS.CSV").parent / "DAD1.UV").symlink_to(bench.write("elsewhere.bin"))
    bench.start()
    bench.wait(120)
    bench.start()
    bench.wait(120)
    assert len(bench.runs()) == len(bench.relay.uploads) == 2
    assert "DAD1.UV is a link" in caplog.text
