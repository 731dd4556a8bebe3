"""An approval keeps what it approved, and later changes show as not yet approved."""

import csv
import hashlib
import json

import pytest

from tests.mishaps import furnish
from tests.samples import LADDER, peak_list


def approved_by_in_csv(lab, path):
    return {row["approved_by"] for row in csv.DictReader(lab.http.get(path).content.decode("utf-8-sig").splitlines())}


def test_what_was_approved_stays_as_it_was_through_every_kind_of_change(lab):
    run_id = furnish(lab)
    route = f"/runs/{run_id}"
    standard, ladder = (lab.items("/runs", role=role)[0]["id"] for role in ("standard", "ladder"))
    stored = lab.http.get(f"{route}/approved").content
    first = json.loads(stored)
    ((amount,),) = [found["amounts"] for found in first["amounts"]]
    assert (first["by"], first["sample"], first["amounts"][0]["calibration"]) == ("admin", "Oil", "markers@1")
    assert amount["concentration"] == pytest.approx(9876.525)
    assert first["result"] == lab.get(f"{route}/result")
    assert first["result_sha256"] == hashlib.sha256(lab.store.folder.result(run_id, 1).read_bytes()).hexdigest()
    unsigned = json.dumps({name: value for name, value in first.items() if name != "sha256"}, sort_keys=True)
    assert first["sha256"] == hashlib.sha256(unsigned.encode()).hexdigest()
    report = lab.http.get(f"{route}/approved/report.html").text
    assert all(text in report for text in ("Approved by admin", "markers@1", first["sha256"]))

    for dilution, is_covered in ((1, True), (5, False)):
        warnings = lab.get(f"{route}/amounts", calibration="markers", dilution=dilution)["warnings"]
        assert ("not yet approved" not in " ".join(warnings)) == is_covered

    lab.call("POST", f"{route}/reprocess", {"phase": "HP-5"})
    lab.call("PUT", "/calibrations/markers", {"unit": "mM"})
    lab.work()
    assert not lab.get(route)["approval_outdated"], "neither a newer version nor an equal calibration changes it"

    changes = {
        "judgements": (
            "POST",
            f"{route}/reviews",
            {"action": "name", "peak": 1, "name": "New", "smiles": "CO", "reason": "?"},
        ),
        "saved again": ("PUT", "/calibrations/markers", {"unit": "mM", "amounts": {standard: {"Marker one": 10}}}),
        "sample was corrected": ("PATCH", route, {"sample": "Other oil", "reason": "Swapped"}),
        f"{ladder}, a blank, ladder or standard": ("PATCH", f"/runs/{ladder}", {"void": True, "reason": "Leak"}),
    }
    for words, change in changes.items():
        before = lab.http.get(f"{route}/approved").content
        lab.call(*change)
        run = lab.get(route)
        assert run["approved"] and run["approval_outdated"]
        assert words in " ".join(run["changes_since_approval"])
        assert [found["id"] for found in lab.items("/runs", approval_outdated=True)] == [run_id]
        assert lab.http.get(f"{route}/approved").content == before
        assert approved_by_in_csv(lab, f"{route}/result.csv") == {""}
        assert approved_by_in_csv(lab, f"{route}/approved/result.csv") == {"admin"}
        assert "not yet approved" in lab.get(f"{route}/amounts", calibration="markers")["warnings"][0]
        if words == "judgements":
            live = lab.http.get(f"{route}/report.html").text
            assert ("Not approved as it now stands" in live, "Approved by" in live) == (True, False)
        if ladder in words:
            assert lab.http.post(f"{route}/approval", json={"reason": "As it was"}).json()["code"] == "void_run"
            lab.call("PATCH", f"/runs/{ladder}", {"void": False, "reason": "No leak"})
        lab.call("POST", f"{route}/approval", {"reason": "Checked again"})
        assert not lab.get(route)["approval_outdated"]

    assert lab.http.get(f"{route}/approved", params={"approval": first["id"]}).content == stored
    assert lab.http.get(f"{route}/approved/report.html", params={"approval": first["id"]}).text == report
    lab.call("POST", f"{route}/approval", {"reason": "Diluted", "calibration": "markers@1", "dilution": 2})
    assert lab.get(f"{route}/approved")["amounts"][0]["amounts"][0]["concentration"] == pytest.approx(2 * 9876.525)
    assert not lab.get(route)["approval_outdated"]
    lab.call("POST", f"{route}/approval", {"action": "withdraw", "reason": "Recalled"})
    assert lab.http.get(f"{route}/approved").json()["code"] == "not_approved"


def test_an_installation_can_require_an_approver_who_had_no_hand_in_the_run(make_lab):
    lab = make_lab(second_approver=True)
    keys = {name: lab.new_key(name, "analyst") for name in ("judge", "corrector", "reprocessor", "second")}
    route = f"/runs/{lab.process(peak_list(), ladder=lab.process(LADDER, role='ladder'))}"

    def by(name, method, path, /, **body):
        headers = {"Authorization": f"Bearer {keys[name]}"} if name in keys else {}
        return lab.http.request(method, route + path, json=body, headers=headers)

    by("judge", "POST", "/reviews", action="name", peak=0, name="A", smiles="CO", reason="Seen").raise_for_status()
    by("corrector", "PATCH", "", sample="B", reason="Typo").raise_for_status()
    by("reprocessor", "POST", "/reprocess").raise_for_status()
    for name in ("admin", "judge", "corrector", "reprocessor"):
        assert by(name, "POST", "/approval", reason="Mine").json()["code"] == "needs_second_person"
    for _ in range(2):
        assert by("second", "POST", "/approval", reason="Checked").status_code == 201
