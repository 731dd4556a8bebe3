"""Clocks that step back, hours that repeat, and times that nobody stated."""

from datetime import UTC, datetime, timedelta

import pytest

from elute_store.catalogue.connection import Catalogue
from elute_store.jobs import job_state, schedules
from tests.samples import peak_list


@pytest.fixture
def step_clock(monkeypatch):
    real = Catalogue._now
    return lambda **by: monkeypatch.setattr(Catalogue, "_now", lambda *args: real(*args) + timedelta(**by))


def test_records_keep_their_order_and_jobs_go_on_after_the_clock_steps_back(lab, step_clock):
    run_id = lab.process(peak_list())
    route = f"/runs/{run_id}"
    lab.call("POST", f"{route}/approval", {"reason": "First"})
    lab.call("POST", f"{route}/approval", {"action": "withdraw", "reason": "Second"})
    lab.call("PATCH", route, {"sample": "Before", "reason": "?"})
    lost, waiting = lab.upload(peak_list(2)), lab.upload(peak_list(3))
    with lab.store.catalogue.write() as tx:
        job_state.claim_next(tx, "a worker that dies", 20)

    step_clock(hours=-1)
    lab.call("POST", f"{route}/approval", {"reason": "Third"})
    assert (lab.get(route)["approved"], lab.get(route)["approval_outdated"]) == (True, False)
    assert lab.get(f"{route}/approved")["reason"] == "Third"
    step_clock(hours=-2)
    run = lab.call("PATCH", route, {"sample": "After", "reason": "?"})
    assert (run["sample"], run["approval_outdated"]) == ("After", True)
    assert [review["reason"] for review in lab.items(f"{route}/reviews")] == ["First", "Second", "Third"]

    for seconds, taken_back in ((0, 0), (21, 1)):
        step_clock(hours=-2, seconds=seconds)
        with lab.store.catalogue.write() as tx:
            assert job_state.any_expired(tx)
            assert len(job_state.take_back_expired(tx)) == taken_back
    lab.work()
    assert {lab.get(f"/runs/{each}")["status"] for each in (lost, waiting)} == {"done"}


@pytest.mark.parametrize("cron", ["30 2 * * *", "15,45 1-3 * * *", "*/20 * * * *", "30 * * * *"])
@pytest.mark.parametrize(
    ("zone", "change"),
    [
        ("Europe/Berlin", "2026-10-25T01:00Z"),
        ("Europe/Berlin", "2026-03-29T01:00Z"),
        ("America/New_York", "2026-11-01T06:00Z"),
        ("Australia/Lord_Howe", "2026-04-04T15:00Z"),
    ],
)
def test_a_schedules_next_turn_is_always_ahead(cron, zone, change):
    for minutes in range(-90, 90, 5):
        now = datetime.fromisoformat(change) + timedelta(minutes=minutes)
        assert now < schedules.next_turn(cron, zone, now) <= now + timedelta(hours=25)


def test_a_schedule_saved_in_the_repeated_hour_waits_for_the_next_night(lab, monkeypatch):
    monkeypatch.setattr(Catalogue, "_now", lambda *_: datetime(2026, 10, 25, 1, 10, tzinfo=UTC))  # The second 02:10.
    saved = lab.call("PUT", "/schedules/nightly", {"cron": "30 2 * * *", "timezone": "Europe/Berlin"})
    assert (saved["next_at"], schedules.fire_due(lab.store)) == ("2026-10-26T01:30:00Z", [])


def test_a_time_of_receipt_is_never_called_acquired_and_a_headers_time_is_the_labs(make_lab):
    lab = make_lab(instrument_timezone="Europe/Berlin")
    unknown, stamped = lab.process(peak_list()), lab.process(b"Acquired,2026-07-20 14:00:00\n" + peak_list())
    assert lab.get(f"/runs/{stamped}")["acquired_at"] == "2026-07-20T12:00:00Z"
    for run_id, source, label in ((unknown, "receipt", "Received"), (stamped, "header", "Acquired")):
        assert lab.get(f"/runs/{run_id}")["acquired_at_source"] == source
        assert lab.items("/identifications", run=run_id)[0]["acquired_at_source"] == source
        report = lab.http.get(f"/runs/{run_id}/report.html").text
        assert [word for word in ("Received", "Acquired") if f"<dt>{word}</dt>" in report] == [label]
