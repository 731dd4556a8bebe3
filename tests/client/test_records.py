"""Corrections and approvals, from the command line and from Python."""

import json

from elute_services.client import Client
from tests.client.rig import elute
from tests.harness import KEY
from tests.mishaps import console, furnish


def test_a_run_is_corrected_approved_again_and_voided(lab, tmp_path):
    run_id = furnish(lab)

    def run(*words):
        return elute(lab.url, *words).stdout

    corrected = run("correct", run_id, "--sample", "Lime", "--amount", "A=2", "--reason", "Swapped")
    assert "must be approved again" in corrected
    assert json.loads(run("runs", "--approval-outdated", "--json"))["amounts"] == {"A": 2}
    assert "(received)" in run("runs")
    assert "Swapped" in run("corrections", run_id)
    shown = run("approved", run_id)
    assert shown.startswith("Oil, version 1") and "markers@1" in shown
    assert "Not yet approved: Its sample was corrected." in shown
    run("download", run_id, tmp_path / "approved.csv", "--approved")
    assert "admin" in (tmp_path / "approved.csv").read_text(encoding="utf-8-sig")

    run("approve", run_id, "--calibration", "markers", "--dilution", "10", "--reason", "Checked")
    assert run("void", run_id, "--reason", "Leak") == f"Run {run_id} is void.\n"
    with Client(lab.url, KEY) as client:
        assert client.approved(run_id).amounts[0].dilution == 10
        assert list(client.runs(void=True)["id"]) == [run_id]
        assert not client.correct(run_id, void=False, instrument=None, reason="No leak").void
        assert client.corrections(run_id)["before"].iloc[-1] == {"instrument": "GC-1", "void": True}
        assert client.approve(run_id, reason="Final").id == client.approved(run_id).id
        report = client.download(run_id, "approved/report.html", tmp_path / "report.html")
        assert "Final" in report.read_text(encoding="utf-8")

    secret = console(lab, "keys", "create", "visitor", "--role", "reader", "--days", 7).stdout.strip()
    assert "active until" in console(lab, "keys", "list").stdout
    assert "role analyst" in elute(lab.url, "void", run_id, "--reason", "?", key=secret, status=1).stderr
