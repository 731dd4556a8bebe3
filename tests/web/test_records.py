"""Corrections, approvals, damage and read-only keys on the page."""

from playwright.sync_api import expect

from tests.mishaps import flip_a_bit, furnish
from tests.web.driving import answer, open_tab, press, rows


def edit(page, entry):
    page.get_by_text("Edit", exact=True).click()
    press(page, entry)


def test_a_corrected_run_shows_what_was_approved_and_what_has_changed(page, visit, lab, refusals):
    run_id = furnish(lab)
    visit(f"/runs/{run_id}")
    expect(page.locator(".run-title")).to_contain_text("GC-1 · received 20")
    expect(page.locator(".run-title")).to_contain_text("UTC · approved by admin")

    edit(page, "Correct its details")
    answer(page, "Save the correction", {"Sample": "Lime oil", "Reason": "Swapped vials"})
    expect(page.get_by_role("heading", name="Lime oil")).to_be_visible()
    expect(page.get_by_text("Not approved as it now stands")).to_be_visible()
    expect(page.locator(".run-title")).not_to_contain_text("approved by")
    page.get_by_role("link", name="See what was approved").click()
    expect(page.get_by_role("tabpanel")).to_contain_text("Oil · GC sample")
    expect(rows(page, "Approved amounts by markers@1")).to_contain_text("Marker one")

    press(page, "Approve again")
    answer(page, "Approve", {"Calibration": "markers", "Dilution": "2", "Reason": "Checked"})
    expect(page.get_by_role("tabpanel")).to_contain_text("at a dilution of 2")
    expect(page.get_by_text("Not approved as it now stands")).to_have_count(0)

    edit(page, "Void it")
    answer(page, "Void it", {"Reason": "Leak"})
    expect(page.get_by_text("This run is void")).to_be_visible()
    open_tab(page, "History")
    expect(rows(page, "Corrections")).to_contain_text(["Leak", "Swapped vials", "Mistyped"])

    refusals.add(500)
    flip_a_bit(lab.store.folder.result(run_id, 1))
    visit(f"/runs/{run_id}")
    expect(page.get_by_role("tabpanel")).to_contain_text("does not match its checksum")
    expect(page.get_by_text("A stored file of this run is damaged")).to_be_visible()

    press(page, "Sign out")
    page.get_by_label("Key", exact=True).fill(lab.new_key("auditor", "reader"))
    page.keyboard.press("Enter")
    expect(page.get_by_text("auditor (read-only)")).to_be_visible()
    visit("/runs?status=void")
    expect(rows(page, "Runs")).to_contain_text(["Lime oil"])
    expect(page.get_by_role("button", name="Upload runs")).to_be_hidden()
