import io
import json
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest

from tests.samples import AREAS, LADDER, TIMES_MIN, hplc_run, peak_list


def stored_files(lab):
    root = lab.store.folder.root
    return sorted(path.name for folder in ("runs", "scratch") for path in (root / folder).rglob("*") if path.is_file())


def test_a_run_is_stored_before_the_answer_and_processed_after(lab):
    run_id = lab.upload(hplc_run(), "mix.npz", sample="Mix 1", instrument="LC-2")
    assert stored_files(lab) == ["arrival.jsonl", "raw", "run.h5"]
    run = lab.get(f"/runs/{run_id}")
    assert (run["status"], run["sample"], run["instrument"], run["kind"]) == ("queued", "Mix 1", "LC-2", "hplc")
    assert lab.http.get(f"/runs/{run_id}/result").status_code == 409

    assert lab.work() == 1
    components = lab.get(f"/runs/{run_id}/result")["components"]
    assert [c["retention_time_min"] for c in components] == pytest.approx(TIMES_MIN, abs=0.005)
    assert [c["area"] for c in components] == pytest.approx(AREAS, rel=0.05)
    assert lab.http.get(f"/runs/{run_id}/raw").content == hplc_run()


def test_the_result_file_has_units_scales_and_provenance_and_can_be_sent_again(lab):
    run_id = lab.process(hplc_run())
    content = lab.http.get(f"/runs/{run_id}/result.h5").content
    with h5py.File(io.BytesIO(content)) as file:
        assert file["components/area"].attrs["units"] == "mAU s"
        assert file["components/area"][()] == pytest.approx(AREAS, rel=0.05)
        assert file["baseline"].dims[1][0].attrs["units"] == "nm"
        assert json.loads(file["provenance"][()])["input_sha256"] == lab.get(f"/runs/{run_id}")["sha256"]
    again = lab.process(content)
    assert lab.get(f"/runs/{again}/result")["components"] == lab.get(f"/runs/{run_id}/result")["components"]


def test_json_gives_the_same_result_as_a_file(lab):
    arrays = {name: values.tolist() for name, values in np.load(io.BytesIO(hplc_run())).items()}
    run_id = lab.call("POST", "/runs", {**arrays, "sample": "From JSON"})["id"]
    from_file = lab.process(hplc_run())
    assert lab.get(f"/runs/{run_id}")["sample"] == "From JSON"
    assert lab.get(f"/runs/{run_id}/result")["components"] == lab.get(f"/runs/{from_file}/result")["components"]


def test_the_same_upload_sent_many_times_at_once_is_one_run(lab):
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: lab.post_run(peak_list(), sample="A"), range(8)))
    assert sorted(answer.status_code for answer in answers) == [200] * 7 + [202]
    assert len({answer.json()["id"] for answer in answers}) == 1
    assert lab.work() == 1
    assert stored_files(lab) == ["arrival.jsonl", "raw", "result-1.h5", "run.h5"]


def test_the_same_bytes_with_other_metadata_are_another_run(lab):
    first = lab.upload(peak_list(), sample="A")
    second = lab.post_run(peak_list(), sample="B")
    assert (second.status_code, second.json()["same_bytes_as"]) == (202, [first])
    assert [run["sample"] for run in lab.items("/runs")] == ["B", "A"]


def test_a_repeat_mends_a_damaged_original(lab):
    run_id = lab.upload(peak_list())
    lab.store.folder.raw(run_id).write_bytes(b"rotten")
    assert "does not match its checksum" in lab.http.get(f"/runs/{run_id}/raw").json()["detail"]
    assert lab.post_run(peak_list()).status_code == 200
    assert lab.http.get(f"/runs/{run_id}/raw").content == peak_list()


def test_bad_uploads_are_refused_with_the_cause_and_leave_nothing(lab):
    refusals = [
        (lab.post_run(b"", "empty.csv"), 422, "empty.csv"),
        (lab.post_run(b"\x89PNG\r\n\x1a\n" + bytes(99), "photo.png"), 422, "photo.png"),
        (lab.post_run(peak_list(), role="sampel"), 422, "role"),
        (lab.post_run(peak_list(), lader="x"), 422, "no field `lader`"),
        (lab.post_run(peak_list(), ladder="nothing"), 422, "no run's id"),
        (lab.post_run(peak_list(), method="nothing"), 422, "no method 'nothing'"),
        (lab.post_run(peak_list(), blank_sample="b"), 422, "does not apply to a GC peak list"),
        (lab.post_run(peak_list(), amounts="{"), 422, "`amounts` is not valid JSON"),
        (lab.post_run(hplc_run(), "lc.npz", role="ladder"), 422, "lc.npz"),
        (lab.http.post("/runs", files={"other": b"x"}), 422, "no `file`"),
        (lab.http.post("/runs", files=[("file", b"x"), ("file", b"y")]), 422, "`file` twice"),
        (lab.http.post("/runs", json={"peaks": [], "sampel": "A", "instrumnt": "B"}), 422, "Did you mean"),
        (lab.http.post("/runs", json=[1]), 422, "JSON object"),
        (lab.http.post("/runs", content=b"x", headers={"Content-Type": "text/csv"}), 415, "multipart/form-data"),
    ]
    for response, status, cause in refusals:
        assert response.headers["content-type"] == "application/problem+json"
        assert (response.status_code, response.json()["status"]) == (status, status), response.text
        assert cause in response.json()["detail"]
    assert stored_files(lab) == []
    assert lab.items("/runs") == []


def test_a_run_that_fails_keeps_its_bytes_says_why_and_can_be_mended(lab):
    ladder = lab.process(LADDER, role="ladder")
    run_id = lab.upload(peak_list(), ladder=ladder, index="kovats", dead_time="5")
    lab.work()
    run = lab.get(f"/runs/{run_id}")
    assert run["status"] == "failed"
    assert "dead time" in run["reason"]
    assert run["reason"] in lab.http.get(f"/runs/{run_id}/result").json()["detail"]
    assert lab.http.get(f"/runs/{run_id}/raw").content == peak_list()

    lab.call("POST", f"/runs/{run_id}/reprocess", {"index": "linear", "dead_time": None})
    lab.work()
    assert lab.get(f"/runs/{run_id}")["reason"] is None
    assert [peak["retention_index"] for peak in lab.get(f"/runs/{run_id}/result")["peaks"]] == [850, 1050]


def test_candidates_may_come_with_the_run(lab):
    ladder = lab.process(LADDER, role="ladder")
    run_id = lab.process(peak_list(), ladder=ladder, candidates="name,ri\nOur marker,850\n")
    assert lab.get(f"/runs/{run_id}/result")["peaks"][0]["candidates"][0]["name"] == "Our marker"


def test_awkward_names_survive(lab):
    run_id = lab.process(peak_list(), 'C:\\data\\Öl "1";.csv', instrument="a\0b")
    run = lab.get(f"/runs/{run_id}")
    assert run["filename"].startswith("Öl ")
    assert run["instrument"] == "a\ufffdb"
    assert "filename*=UTF-8''%C3%96l" in lab.http.get(f"/runs/{run_id}/raw").headers["content-disposition"]
