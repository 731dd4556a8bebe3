"""Methods, libraries and models."""

import signal
from concurrent.futures import ThreadPoolExecutor

import psutil

from elute.retention.registry import SHIPPED
from tests.harness import eventually
from tests.samples import LADDER, LIBRARY, peak_list

KOVATS = {"gc": {"index": "kovats", "dead_time_min": 1}}


def test_methods_are_versioned_and_an_instrument_has_a_default(lab):
    assert lab.call("PUT", "/methods/oils", {"gc": {"phase": "DB-1"}})["version"] == 1
    assert lab.call("PUT", "/methods/oils", KOVATS)["version"] == 2
    assert lab.call("PUT", "/methods/oils", KOVATS)["version"] == 2
    assert lab.get("/methods/oils@1")["gc"]["phase"] == "DB-1"
    lab.call("PUT", "/instruments/GC 1/front", {"method": "oils"})

    def used(**fields):
        provenance = lab.get(f"/runs/{lab.process(peak_list(), **fields)}/provenance")
        return provenance["basis"]["method"], provenance["settings"]["gc"]["index"]

    assert used(instrument="GC 1/front") == ("oils@2", "kovats")
    assert used(instrument="GC 1/front", method="oils@1") == ("oils@1", "linear")
    assert used(instrument="GC 1/front", index="linear") == ("oils@2", "linear")
    assert used(instrument="GC 2") == (None, "linear")


def test_a_method_that_could_not_work_is_refused(lab):
    for body, cause in [
        ({"gc": {"indx": "kovats"}}, "indx: no such field"),
        ({"libraries": ["absent"]}, "no library 'absent'"),
        ({"gc": {"model": str(SHIPPED / "default.json.gz")}}, "no model"),
    ]:
        response = lab.http.put("/methods/bad", json=body)
        assert response.status_code == 422
        assert cause in response.json()["detail"]


def test_libraries_are_versioned_report_skipped_rows_and_can_be_retired(lab):
    def best(area, **fields):
        run_id = lab.process(peak_list(area), ladder=ladder, **fields)
        return [candidate["name"] for candidate in lab.get(f"/runs/{run_id}/result")["peaks"][0]["candidates"]][:1]

    ladder = lab.process(LADDER, role="ladder")
    lab.http.put("/libraries/own", files={"file": LIBRARY}).raise_for_status()
    renamed = LIBRARY.replace(b"one", b"uno") + b",,900\n"
    info = lab.http.put("/libraries/own", files={"file": renamed}, data={"phase": "HP-5ms", "source": "Us"}).json()
    assert info["version"] == 2
    assert {"entries": 2, "skipped_rows": 1, "phase": "HP-5ms", "source": "Us"}.items() <= info["summary"].items()
    assert lab.get("/libraries/own@1")["entries"][0]["name"] == "Marker one"
    assert best(1) == ["Marker uno"]

    lab.call("PUT", "/methods/old", {"libraries": ["own@1"]})
    lab.call("DELETE", "/libraries/own")
    assert lab.items("/libraries") == []
    assert best(2) != ["Marker uno"]
    assert best(3, method="old") == ["Marker one"]


def test_a_labs_model_serves_predictions_and_methods(lab):
    content = (SHIPPED / "edge-m.json.gz").read_bytes()
    assert lab.http.put("/models/ours", files={"file": b"not a model"}).status_code == 422
    lab.http.put("/models/ours", files={"file": content}).raise_for_status()
    assert lab.http.get("/models/ours").content == content
    (prediction,) = lab.call("POST", "/predictions", {"structures": ["CCC(C)C"], "model": "ours"})["items"]
    assert prediction["retention_index"] == 465.16
    lab.call("PUT", "/methods/m", {"gc": {"model": "ours"}})
    assert lab.get(f"/runs/{lab.process(peak_list(), method='m')}/provenance")["basis"]["model"] == "ours@1"


def test_runs_are_taken_in_while_large_libraries_are_prepared(lab):
    def put(name, content):
        return lab.http.put(f"/libraries/{name}", files={"file": (f"{name}.csv", content)})

    def preparer():
        return next((child for child in psutil.Process().children() if "library_process" in str(child.cmdline())), None)

    rows = "".join(f"Marker {number},CCCCOCCCC,{800 + number}\n" for number in range(800))
    with ThreadPoolExecutor(3) as pool:
        large = pool.submit(put, "large", f"name,smiles,ri\n{rows}".encode())
        process = eventually(preparer, "the library's own process")
        process.send_signal(signal.SIGSTOP)
        try:
            others = [pool.submit(put, "small", LIBRARY), pool.submit(put, "bad", b"")]
            lab.process(peak_list())
            assert not any(upload.done() for upload in (large, *others))
        finally:
            process.send_signal(signal.SIGCONT)
    assert large.result().json()["summary"]["entries"] == 800
    assert [upload.result().status_code for upload in others] == [200, 422]
