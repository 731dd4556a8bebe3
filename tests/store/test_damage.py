"""No unchecked byte is served, processed or indexed."""

import struct

import pytest

from elute_store.catalogue import tables
from elute_store.upkeep.scrub import scrub_step
from tests.mishaps import console, flip_a_bit, furnish, lose_catalogue, metric, records_of
from tests.samples import hplc_run, peak_list


def areas(lab, run_id):
    return [peak["area"] for peak in lab.get(f"/runs/{run_id}/result")["peaks"]]


def lose(lab):
    lose_catalogue(lab.store.folder.root, lab.store.settings.database_url)


def test_a_damaged_result_is_refused_by_every_route_until_it_is_restored(lab, tmp_path):
    run_id, liquid = furnish(lab), lab.process(hplc_run())
    console(lab, "backup", tmp_path / "backup")
    before = records_of(lab)
    flip_a_bit(lab.store.folder.result(run_id, 1), within=b"98765.25")
    flip_a_bit(lab.store.folder.result(liquid, 1))

    parts = ("result", "result.h5", "result.csv", "result.xlsx", "report.html", "provenance", "reviews")
    parts += ("difference?before=1&after=1", "amounts?calibration=markers", "approved/report.html")
    answers = [lab.http.get(f"/runs/{run_id}/{part}") for part in parts]
    answers += [lab.http.get(f"/runs/{liquid}/{part}") for part in ("trace", "heat-map", "spectrum?time_min=0.5")]
    answers += [
        lab.http.post("/tables", json={"filter": {"kind": "gc"}}),
        lab.http.post(f"/runs/{run_id}/approval", json={"reason": "Again"}),
        lab.http.post(f"/runs/{run_id}/reviews", json={"action": "clear", "peak": 0, "reason": "Doubt"}),
    ]
    assert {(answer.status_code, answer.json()["code"]) for answer in answers} == {(500, "damaged_file")}
    assert lab.get(f"/runs/{run_id}/approved")["result"]["peaks"][0]["area"] == 98765.25
    assert lab.get(f"/runs/{run_id}")["damaged"]
    assert metric(lab, "elute_damaged_files") == metric(lab, "elute_damage_found_total") == 2
    assert f"{run_id}/result-1.h5 does not match" in console(lab, "status").stdout

    assert console(lab, "restore", tmp_path / "backup").exit_code == 0
    assert (records_of(lab), metric(lab, "elute_damaged_files")) == (before, 0)


def test_a_damaged_run_file_is_rebuilt_from_raw_and_never_becomes_a_version(lab):
    run_id = lab.process(peak_list(98765.25), time_unit="min")
    parsed, raw = lab.store.folder.parsed(run_id), lab.store.folder.raw(run_id)
    written = parsed.read_bytes()
    flip_a_bit(parsed, within=struct.pack("<d", 98765.25)[4:])
    lab.call("POST", f"/runs/{run_id}/reprocess")
    lab.work()
    assert (lab.get(f"/runs/{run_id}")["version"], areas(lab, run_id)) == (2, [98765.25, 200])
    assert parsed.read_bytes() == written
    assert (metric(lab, "elute_damage_found_total"), metric(lab, "elute_damaged_files")) == (1, 0)

    parsed.unlink()
    flip_a_bit(raw)
    lab.call("POST", f"/runs/{run_id}/reprocess")
    lab.work()
    run = lab.get(f"/runs/{run_id}")
    assert (run["version"], "raw does not match its checksum" in run["reason"]) == (2, True)


def test_reindex_of_a_lost_catalogue_takes_no_damaged_file_for_good(lab, tmp_path):
    folder = lab.store.folder
    twice, rebuilt = lab.process(peak_list(98765.25)), lab.process(peak_list(2), sample="Kept")
    lab.call("POST", f"/runs/{twice}/reprocess")
    lab.work()
    console(lab, "backup", tmp_path / "backup")
    flip_a_bit(folder.result(twice, 2), within=b"98765.25")
    flip_a_bit(folder.parsed(rebuilt), within=b"Kept")
    lose(lab)

    ran = console(lab, "reindex")
    assert (ran.exit_code, ran.stderr.count("result-2.h5"), "run.h5" in ran.stderr) == (1, 1, False)
    assert (lab.get(f"/runs/{rebuilt}")["sample"], areas(lab, rebuilt)) == ("Kept", [2, 200])
    assert lab.http.get(f"/runs/{twice}/result").json()["code"] == "damaged_file", "version 1 is not the newest"
    assert lab.items("/identifications", run=twice) == []

    assert console(lab, "restore", tmp_path / "backup").exit_code == 0
    assert (areas(lab, twice), len(lab.items("/identifications", run=twice))) == ([98765.25, 200], 2)


def test_the_scrub_finds_damage_that_nobody_has_met_and_mends_what_it_can(lab):
    run_id, folder = furnish(lab), lab.store.folder
    before = records_of(lab)
    for path in (folder.raw(run_id), folder.arrival(run_id), folder.journal_entry(2)):
        flip_a_bit(path)
    next(folder.root.glob("journal/bodies/*")).unlink()
    assert len(scrub_step(lab.store).notes) == 3
    assert scrub_step(lab.store) is None, "the next pass is a day away"
    assert len(scrub_step(lab.store, now=True).problems) == 1
    assert (metric(lab, "elute_damage_found_total"), metric(lab, "elute_damaged_files")) == (4, 1)
    assert metric(lab, "elute_last_scrub_timestamp_seconds") > 0

    assert lab.post_run(peak_list(98765.25), sample="Typo").status_code == 200
    with lab.store.catalogue.write() as tx:
        for table in (tables.documents, tables.approvals):
            tx.execute(table.update().values(body=b"{}"))
    for path in ("/methods/m", "/calibrations/markers", f"/runs/{run_id}/approved"):
        assert lab.http.get(path).json()["code"] == "damaged_file"
    assert console(lab, "reindex").exit_code == 0
    assert (records_of(lab), metric(lab, "elute_damaged_files")) == (before, 0)


@pytest.mark.parametrize("has_backup", [False, True])
def test_a_journal_entry_lost_with_the_catalogue_is_restored_or_reported(lab, tmp_path, has_backup):
    for name in ("lost", "kept"):
        lab.call("PUT", f"/methods/{name}", {})
    console(lab, "backup", tmp_path / "backup")
    flip_a_bit(lab.store.folder.journal_entry(2), within=b"lost")
    lose(lab)
    ran = console(lab, "restore", tmp_path / "backup") if has_backup else console(lab, "reindex")
    assert [method["name"] for method in lab.items("/methods")] == (["kept", "lost"] if has_backup else ["kept"])
    assert ran.exit_code == console(lab, "verify").exit_code == (0 if has_backup else 1)


def test_a_catalogue_that_differs_from_the_journal_is_reported_and_never_backed_up(lab, tmp_path):
    lab.new_key("leaver", "analyst")
    lab.call("DELETE", "/keys/leaver")
    with lab.store.catalogue.write() as tx:
        tx.execute(tables.keys.update().values(revoked_at=None))
    for command in (["verify"], ["backup", tmp_path / "backup"]):
        ran = console(lab, *command)
        assert (ran.exit_code, "differs from the journal in its keys" in ran.stderr) == (1, True)
