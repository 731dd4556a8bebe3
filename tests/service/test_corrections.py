"""Runs are corrected and voided, with a reason, and the old values are kept."""

from tests.mishaps import contents
from tests.samples import LADDER, SLOW_LADDER, hplc_run, peak_list


def correct(lab, run_id, **changes):
    lab.call("PATCH", f"/runs/{run_id}", {**changes, "reason": "Checked in the notebook"})
    lab.work()
    return lab.get(f"/runs/{run_id}")


def indices(lab, run_id):
    return [peak["retention_index"] for peak in lab.get(f"/runs/{run_id}/result")["peaks"]]


def test_a_correction_shows_everywhere_keeps_the_old_values_and_changes_no_file(lab):
    run_id = lab.process(peak_list(), "run.csv", sample="Lemon", role="standard", amounts='{"A": 1}')
    files = contents(lab.store.folder.run(run_id))
    changes = {"sample": "Orange", "amounts": {"A": 2}, "acquired_at": "2026-03-02T08:00:00Z"}
    for _ in range(2):
        run = correct(lab, run_id, **changes | {"acquired_at": "2026-03-02T09:00+01:00"})
    assert changes.items() <= run.items()
    (kept,) = lab.items(f"/runs/{run_id}/corrections")
    assert (kept["by"], kept["reason"], kept["after"]) == ("admin", "Checked in the notebook", changes)
    assert kept["before"] == {"sample": "Lemon", "amounts": {"A": 1}, "acquired_at": run["received_at"]}
    assert lab.items("/audit", action="run.correct")[0]["details"]["before"] == kept["before"]
    assert [len(lab.items("/runs", search=text)) for text in ("orange", "lemon")] == [1, 0]
    assert {found["sample"] for found in lab.items("/identifications", until="2026-03-03")} == {"Orange"}
    assert "Lemon" in lab.http.get(f"/runs/{run_id}/report.html").text
    assert contents(lab.store.folder.run(run_id)) == files

    for body in ({"sample": "A"}, {"reason": "?"}, {"role": None, "reason": "?"}, {"kind": "gc", "reason": "?"}):
        assert lab.http.patch(f"/runs/{run_id}", json=body).status_code == 422
    assert lab.http.patch(f"/runs/{lab.upload(hplc_run())}", json={"role": "ladder", "reason": "?"}).status_code == 422
    assert lab.http.patch("/runs/none", json={"void": True, "reason": "?"}).status_code == 404


def test_runs_follow_a_ladder_that_is_corrected_voided_and_put_back(lab):
    def send(content, hour, **fields):
        return lab.process(content, **{"instrument": "GC-1", "acquired_at": f"2026-03-02T{hour:02}:00"} | fields)

    send(SLOW_LADDER, 6, role="ladder")
    sample = send(peak_list(), 10)
    ladder = send(LADDER, 8, instrument="GC-2")
    correct(lab, ladder, role="ladder")
    assert indices(lab, sample) == [840, 1040]
    correct(lab, ladder, instrument="GC-1")
    by_id = lab.process(peak_list(2), ladder=ladder)
    assert indices(lab, sample) == indices(lab, by_id) == [850, 1050]

    correct(lab, ladder, void=True)
    assert (indices(lab, sample), indices(lab, by_id)) == ([840, 1040], [None, None])
    assert "is void" in " ".join(lab.get(f"/runs/{by_id}/result")["warnings"])
    assert lab.post_run(peak_list(3), ladder=ladder).json()["code"] == "void_run"
    correct(lab, ladder, void=False)
    assert indices(lab, sample) == indices(lab, by_id) == [850, 1050]

    correct(lab, sample, acquired_at="2026-03-02T07:00")
    assert indices(lab, sample) == [840, 1040]
    correct(lab, sample, instrument=None)
    assert indices(lab, sample) == [None, None]


def test_a_void_run_is_kept_but_counts_for_nothing(lab):
    ladder = lab.process(LADDER, role="ladder")
    good, bad = (
        lab.process(peak_list(100 * n), ladder=ladder, role="standard", amounts=f'{{"A": {n}}}') for n in (1, 2)
    )
    lab.call(
        "POST", f"/runs/{bad}/reviews", {"action": "name", "peak": 0, "name": "A", "smiles": "CO", "reason": "Seen"}
    )
    calibrate = ("PUT", "/calibrations/c", {"retention_times_min": {"A": 3}})
    assert lab.call(*calibrate)["summary"]["standards"] == 2
    correct(lab, bad, void=True)

    assert [run["id"] for run in lab.items("/runs", void=True)] == [bad]
    assert lab.items("/identifications", run=bad) == lab.get("/libraries/confirmed")["entries"] == []
    assert len(lab.get("/libraries/confirmed@1")["entries"]) == 1, "results that used it can be computed again"
    assert bad not in lab.call("POST", "/reprocessings", {"dry_run": True})["runs"]
    assert [sample["run_id"] for sample in lab.call("POST", "/tables", {})["samples"]] == [good]
    assert "now void" in lab.get(f"/runs/{good}/amounts", calibration="c")["warnings"][0]
    assert lab.call(*calibrate)["summary"]["standards"] == 1
    assert lab.http.post(f"/runs/{bad}/approval", json={"reason": "?"}).json()["code"] == "void_run"
    assert "Void: Checked in the notebook" in lab.http.get(f"/runs/{bad}/report.html").text
    assert lab.http.get(f"/runs/{bad}/raw").content == peak_list(200)

    correct(lab, bad, void=False)
    assert len(lab.items("/identifications", confirmed=True)) == len(lab.get("/libraries/confirmed")["entries"]) == 1
    correct(lab, good, amounts={"A": 3})
    assert "corrected" in lab.get(f"/runs/{bad}/amounts", calibration="c")["warnings"][0]
