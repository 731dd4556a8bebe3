"""Verify, reindex, backup and restore."""

import shutil
import threading
from pathlib import Path

import pytest

from elute_schemas.errors import ConflictError, InputError
from elute_store.catalogue import tables
from elute_store.upkeep.backup import back_up
from elute_store.upkeep.reindex import reindex
from elute_store.upkeep.restore import restore
from elute_store.upkeep.verify import verify
from tests.mishaps import console, contents, flip_a_bit, furnish, lose_catalogue, records_of
from tests.samples import LADDER, LIBRARY, hplc_run, peak_list


def stock(lab):
    lab.http.put("/libraries/own", files={"file": LIBRARY}).raise_for_status()
    lab.call("PUT", "/methods/m", {"gc": {"max_candidates": 3}})
    gas = lab.process(peak_list(), ladder=lab.process(LADDER, role="ladder"), method="m", instrument="GC-1")
    lab.process(hplc_run(), role="standard", amounts='{"A": 1.5}')
    lab.call("POST", f"/runs/{gas}/reprocess", {"phase": "HP-5"})
    lab.work()
    return gas


def everything(lab):
    runs = lab.items("/runs")
    details = [lab.get(f"/runs/{run['id']}/{part}") for run in runs for part in ("result", "versions", "reviews")]
    return runs, details, sorted(lab.items("/identifications"), key=lambda i: (i["run_id"], i["peak"], i["rank"]))


def test_verify_names_each_damaged_missing_and_unlisted_file(lab):
    gas = stock(lab)
    findings = verify(lab.store)
    assert (findings.runs, findings.files, findings.problems) == (3, 10, [])
    flip_a_bit(lab.store.folder.raw(gas))
    flip_a_bit(lab.store.folder.parsed(gas))
    lab.store.folder.result(gas, 1).rename(lab.store.folder.result(gas, 3))
    with lab.store.catalogue.write() as tx:
        tx.execute(tables.documents.update().where(tables.documents.c.kind == "method").values(body=b"{}"))
    assert [problem.rpartition("/")[2] for problem in verify(lab.store).problems] == [
        "The method m@1 does not match its checksum.",
        "raw does not match its checksum.",
        "run.h5 does not match its checksum.",
        "result-1.h5 is missing.",
        "result-3.h5 is not in the catalogue. `elute reindex` enters it.",
    ]


def test_reindex_rebuilds_a_lost_catalogue_from_the_files(make_lab):
    old, new = make_lab(), make_lab()
    stock(old)
    before = everything(old)
    unprocessed = old.upload(peak_list(7))
    shutil.copytree(old.store.folder.root / "runs", new.store.folder.root / "runs", dirs_exist_ok=True)
    assert reindex(new.store, "test").problems == []
    assert new.work() == 1
    runs, details, identifications = everything(new)
    assert (runs[0]["id"], runs[0]["status"]) == (unprocessed, "done")
    assert (runs[1:], details[3:], [i for i in identifications if i["run_id"] != unprocessed]) == before


def test_reindex_of_a_sound_store_changes_nothing_and_hides_no_damage(lab):
    gas = stock(lab)
    lab.call("POST", f"/runs/{gas}/approval", {"version": 1, "reason": "Fine"})
    before = everything(lab)
    assert reindex(lab.store, "test").problems == []
    assert everything(lab) == before
    flip_a_bit(lab.store.folder.raw(gas))
    assert len(reindex(lab.store, "test").problems) == 1
    assert len(verify(lab.store).problems) == 1


def test_a_backup_restores_whole_into_another_live_service(make_lab, tmp_path):
    old, new = make_lab(), make_lab()
    gas = stock(old)
    secret = old.new_key("bench", "analyst")
    old.call("POST", f"/runs/{gas}/reviews", {"action": "confirm", "peak": 0, "name": "Marker one", "reason": "Seen"})
    old.call("POST", f"/runs/{gas}/approval", {"version": 1, "reason": "Fine"})
    old.call("PUT", "/schedules/nightly", {"cron": "0 2 * * *"})
    old.call("PUT", "/instruments/GC-1", {"method": "m"})
    trail = old.items("/audit")
    assert back_up(old.store, tmp_path / "backup", "test").problems == []
    for _ in range(2):
        assert restore(new.store, tmp_path / "backup", "test").problems == []
        assert everything(new) == everything(old)
    for path in ("/methods", "/libraries", "/libraries/confirmed", "/schedules", "/instruments"):
        assert new.get(path) == old.get(path)
    assert [entry for entry in new.items("/audit") if entry in trail] == trail
    assert new.http.get("/me", headers={"Authorization": f"Bearer {secret}"}).json()["name"] == "bench"
    assert verify(new.store).problems == []


def test_a_backup_taken_amid_uploads_holds_every_run_accepted_before_it(make_lab, tmp_path):
    old, new = make_lab(), make_lab()
    accepted, stop = [old.process(peak_list(0))], threading.Event()

    def keep_sending():
        while not stop.is_set():
            accepted.append(old.process(peak_list(len(accepted))))

    sender = threading.Thread(target=keep_sending)
    sender.start()
    try:
        while len(accepted) < 6 and sender.is_alive():
            promised = set(accepted)
            assert back_up(old.store, tmp_path / "backup", "test").problems == []
            assert verify(old.store).problems == []
    finally:
        stop.set()
        sender.join()
    assert restore(new.store, tmp_path / "backup", "test").problems == []
    new.work()
    runs = new.items("/runs")
    assert {run["id"] for run in runs} >= promised
    assert {(run["status"], run["latest_version"]) for run in runs} == {("done", 1)}


def test_restore_mends_damage_and_keeps_what_is_newer(lab, tmp_path):
    gas = stock(lab)
    lab.new_key("leaver", "analyst")
    back_up(lab.store, tmp_path / "backup", "test")
    lab.process(peak_list(9))
    lab.call("DELETE", "/keys/leaver")
    before = everything(lab), lab.items("/keys")
    flip_a_bit(lab.store.folder.raw(gas))
    lab.store.folder.result(gas, 2).unlink()

    assert len(back_up(lab.store, tmp_path / "second", "test").problems) == 2
    assert restore(lab.store, tmp_path / "backup", "test").problems == []
    assert (everything(lab), lab.items("/keys")) == before
    assert verify(lab.store).problems == []


def test_restore_refuses_to_choose_between_two_histories(make_lab, tmp_path):
    old, new = make_lab(), make_lab()
    stock(old)
    back_up(old.store, tmp_path / "backup", "test")
    new.call("PUT", "/methods/m", {"gc": {"max_candidates": 4}})
    with pytest.raises(ConflictError, match="method m 1"):
        restore(new.store, tmp_path / "backup", "test")
    assert new.store.folder.run_ids() == []


def test_a_backup_never_lands_on_other_data(make_lab, tmp_path):
    one, other = make_lab(), make_lab()
    for target in (other.store.folder.root, one.store.folder.root / "inside"):
        with pytest.raises(InputError):
            back_up(one.store, target, "test")
    back_up(one.store, tmp_path / "backup", "test")
    one.process(peak_list())
    back_up(one.store, tmp_path / "backup", "test")
    with pytest.raises(InputError, match="holds runs that this store lacks"):
        back_up(other.store, tmp_path / "backup", "test")


def test_a_backup_is_refused_until_the_store_has_every_record_of_the_earlier_one(lab, tmp_path):
    furnish(lab)
    backup, data = tmp_path / "backup", lab.store.folder.root
    console(lab, "backup", backup)
    before, backed_up = records_of(lab), contents(backup)
    lose_catalogue(data, lab.store.settings.database_url)
    shutil.rmtree(data / "journal")
    assert console(lab, "reindex").exit_code == 0
    ran = console(lab, "backup", backup)
    assert (ran.exit_code, "that this store lacks" in ran.stderr, contents(backup)) == (1, True, backed_up)

    assert console(lab, "restore", backup).exit_code == 0
    assert records_of(lab) == before
    assert console(lab, "backup", backup).exit_code == 0
    del backed_up[Path("catalogue.sqlite")], backed_up[Path("store.jsonl")]
    assert set(contents(backup).values()) >= set(backed_up.values())

    (backup / "catalogue.sqlite").write_bytes(b"rotten" * 1000)
    assert "backup's catalogue is damaged" in console(lab, "restore", backup).stderr
    assert console(lab, "reindex", "--data", backup, ELUTE_DATABASE_URL=None).exit_code == 1
    (backup / "catalogue.sqlite").unlink()
    assert console(lab, "reindex", "--data", backup, ELUTE_DATABASE_URL=None).exit_code == 0
    shutil.rmtree(data)
    assert console(lab, "restore", backup, ELUTE_STORE_ID=lab.store.catalogue.store_id).exit_code == 0
    assert records_of(lab) == before


def test_a_restore_brings_back_each_setting_unless_the_store_has_decided_it_since(make_lab, tmp_path):
    old, new = make_lab(), make_lab()
    stock(old)
    for name in ("GC-1", "GC-2"):
        old.call("PUT", f"/instruments/{name}", {"method": "m"})
    old.call("PUT", "/schedules/nightly", {"cron": "0 2 * * *"})
    back_up(old.store, tmp_path / "backup", "test")
    first = new.process(peak_list(5), instrument="GC-1")
    new.call("PUT", "/instruments/GC-2", {"method": None})

    findings = restore(new.store, tmp_path / "backup", "test")
    assert new.items("/instruments") == [{"name": "GC-1", "method": "m"}, {"name": "GC-2", "method": None}]
    assert (findings.problems, len(findings.notes), new.work()) == ([], 2, 1)
    assert new.get(f"/runs/{first}/provenance")["basis"]["method"] == "m@1"

    new.call("DELETE", "/schedules/nightly")
    new.call("DELETE", "/methods/m")
    restore(new.store, tmp_path / "backup", "test")
    assert new.items("/schedules") == new.items("/methods") == []
    assert verify(new.store).problems == []
