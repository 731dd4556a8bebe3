from tests.samples import LADDER, LIBRARY, hplc_run, msp, peak_list


def review(lab, run_id, action, peak, name=None, **more):
    body = {"action": action, "peak": peak, "name": name, "reason": "Checked against a standard", **more}
    return lab.call("POST", f"/runs/{run_id}/reviews", body)


def reprocess(lab, run_id, **changes):
    lab.call("POST", f"/runs/{run_id}/reprocess", changes)
    lab.work()


def candidates(lab, run_id, peak):
    result = lab.get(f"/runs/{run_id}/result")
    return result.get("peaks", result.get("components"))[peak]["candidates"]


def test_a_name_survives_reprocessing_and_identifies_the_next_run(lab):
    ladder = lab.process(LADDER, role="ladder")
    run_id = lab.process(peak_list(), ladder=ladder)
    recorded = review(lab, run_id, "name", 1, "Our ketone", smiles="O=C(C)CCCCCCC")
    assert (recorded["by"], recorded["reason"]) == ("admin", "Checked against a standard")
    assert recorded["smiles"] == "CCCCCCCC(C)=O"
    reprocess(lab, run_id)
    best = candidates(lab, run_id, 1)[0]
    assert (best["name"], best["probability"], best["flags"][-1]) == ("Our ketone", 1, "confirmed")
    assert [(i["name"], i["version"]) for i in lab.items("/identifications", confirmed=True)] == [("Our ketone", 2)]
    assert [entry["retention_index"] for entry in lab.get("/libraries/confirmed")["entries"]] == [1050]

    following = candidates(lab, lab.process(peak_list(2), ladder=ladder), 1)[0]
    assert (following["name"], following["basis"]) == ("Our ketone", "measured")
    assert "confirmed" not in following["flags"]

    review(lab, run_id, "clear", 1)
    assert lab.get("/libraries/confirmed")["entries"] == lab.items("/identifications", confirmed=True) == []


def test_a_rejected_candidate_is_no_longer_found_until_it_is_confirmed(lab):
    lab.http.put("/libraries/own", files={"file": LIBRARY}).raise_for_status()
    run_id = lab.process(peak_list(), ladder=lab.process(LADDER, role="ladder"))
    review(lab, run_id, "reject", 0, "marker one")
    reprocess(lab, run_id)
    last = candidates(lab, run_id, 0)[-1]
    assert (last["name"], last["probability"], last["flags"][-1]) == ("Marker one", 0, "rejected")
    assert lab.items("/identifications", name="Marker one") == []
    review(lab, run_id, "confirm", 0, "Marker one")
    assert [item["confirmed"] for item in lab.items("/identifications", name="Marker one")] == [True]

    for body in ({"peak": 0, "name": "Never offered"}, {"peak": 2, "name": "Marker one"}, {"peak": 0}):
        response = lab.http.post(f"/runs/{run_id}/reviews", json={"action": "confirm", "reason": "Why", **body})
        assert response.status_code == 422


def test_a_name_follows_an_hplc_component_when_its_position_changes(lab):
    run_id = lab.process(hplc_run())
    review(lab, run_id, "name", 1, "Product", smiles="c1ccccc1C#N")
    reprocess(lab, run_id, windows=[{"start_min": 0.2, "end_min": 0.5, "rank": 0}])
    assert candidates(lab, run_id, 0)[0]["flags"][-1] == "confirmed"
    assert [r["peak"] for r in lab.items(f"/runs/{run_id}/reviews")] == [0]
    assert candidates(lab, lab.process(hplc_run(), sample="Again"), 1)[0]["name"] == "Product"

    reprocess(lab, run_id, windows=[{"start_min": 0.55, "end_min": 0.9, "rank": 0}])
    assert candidates(lab, run_id, 0) == []
    assert [r["peak"] for r in lab.items(f"/runs/{run_id}/reviews")] == [None]


def test_an_approved_result_stays_current_until_the_approval_is_withdrawn(lab):
    run_id = lab.process(peak_list(), ladder=lab.process(LADDER, role="ladder"))
    assert lab.http.post(f"/runs/{run_id}/approval", json={"action": "withdraw", "reason": "?"}).status_code == 409
    lab.call("POST", f"/runs/{run_id}/approval", {"reason": "Reported to the customer"})
    reprocess(lab, run_id, index="kovats", dead_time=1)
    run = lab.get(f"/runs/{run_id}")
    assert (run["version"], run["latest_version"], run["approved"]) == (1, 2, True)
    assert lab.get(f"/runs/{run_id}/result")["peaks"][0]["retention_index"] == 850
    assert {item["version"] for item in lab.items("/identifications", run=run_id)} == {1}

    lab.call("POST", f"/runs/{run_id}/approval", {"action": "withdraw", "reason": "It was isothermal"})
    assert lab.get(f"/runs/{run_id}")["version"] == 2
    trail = [(e["action"], e["details"].get("reason")) for e in lab.items("/audit", subject=run_id, actor="admin")]
    assert trail == [
        ("review.withdraw", "It was isothermal"),
        ("run.reprocess", None),
        ("review.approve", "Reported to the customer"),
        ("run.upload", None),
    ]


def test_a_confirmed_spectrum_names_the_next_run_and_a_distant_confirmation_draws_a_warning(lab):
    ladder = lab.process(LADDER, role="ladder")
    first = lab.process(msp(one=3, two=7), "first.msp", ladder=ladder, sample="Monday")
    assert review(lab, first, "name", 1, "Our alcohol")["warnings"] == []
    (entry,) = lab.get("/libraries/confirmed")["entries"]
    assert (max(entry["mass_spectrum"]["intensity"]), entry["found_in"]) == (999, first)

    second = lab.process(msp(two=7.05, one=9), "second.msp", ladder=ladder)
    best = candidates(lab, second, 0)[0]
    assert (best["name"], best["match_score"], best["spectral_library"]) == ("Our alcohol", 100, "confirmed")
    assert review(lab, second, "confirm", 0, "Our alcohol")["warnings"] == []
    review(lab, second, "clear", 0)
    (warning,) = review(lab, second, "name", 1, "our alcohol")["warnings"]
    assert all(part in warning for part in ("1050", "1150", "Monday"))
    assert lab.items(f"/runs/{second}/reviews")[-1]["warnings"] == [warning]
    on_wax = lab.process(peak_list(), ladder=ladder, phase="DB-WAX")
    assert review(lab, on_wax, "name", 0, "Our alcohol")["warnings"] == []


def test_stereoisomers_that_are_drawn_alike_are_judged_apart(lab):
    lab.http.put("/libraries/own", files={"file": b"name,ri\nalpha-ylangene,1372\n"}).raise_for_status()
    run_id = lab.process(
        b"RT (min),Area\n4.5,1\n5.48,3\n",
        ladder=lab.process(b"RT (min),Carbon number\n2,11\n4,13\n6,14\n", role="ladder"),
    )
    review(lab, run_id, "name", 1, "alpha-copaene")
    review(lab, run_id, "reject", 1, "alpha-ylangene")
    judged = {each["name"]: each["flags"][-1:] for each in candidates(lab, run_id, 1)}
    assert (judged["alpha-copaene"], judged["alpha-ylangene"]) == (["confirmed"], ["rejected"])
