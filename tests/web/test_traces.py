"""In the browser: integrating a trace by hand."""

import pytest
from playwright.sync_api import expect

from tests.traces.made_up import TIME, as_npz, gaussian, noisy
from tests.web.driving import answer, open_tab, painted, place_in, press, rows, work_when_asked


def test_an_analyst_drags_splits_joins_and_deletes_peaks(lab, page, visit):
    run_id = lab.process(as_npz(noisy(gaussian(3, 200, 0.1) + gaussian(7, 100, 0.1))))
    visit(f"/runs/{run_id}")
    expect(rows(page, "Peaks")).to_have_count(2)

    def edit(values, peaks):
        answer(page, "Make a new version", values)
        work_when_asked(lab)
        expect(page.get_by_text(f"Version {lab.get(f'/runs/{run_id}')['version']} is ready.")).to_be_visible()
        expect(rows(page, "Peaks")).to_have_count(peaks)
        return lab.get(f"/runs/{run_id}/result")["peaks"]

    assert painted(page, "sticks", "#d55e00")
    end = lab.get(f"/runs/{run_id}/result")["peaks"][0]["end_min"]
    level = 1 - 0.08 / 1.18  # The plot leaves 8 % of the signal's range below it, and 10 % above.
    page.mouse.move(*place_in(page, "sticks", end / TIME[-1], level))
    page.mouse.down()
    page.mouse.move(*place_in(page, "sticks", 0.31, level), steps=2)
    page.mouse.up()
    first, _ = edit({"Reason": "tail is bleed"}, 2)
    assert (first["end_min"], "manual" in first["flags"]) == (pytest.approx(3.1, abs=0.02), True)
    assert first["area"] == pytest.approx(168, rel=0.06)

    press(page, "Split…")
    edit({"Drop line at (min)": "2.9", "Reason": "an isomer"}, 3)
    rows(page, "Peaks").first.click()
    press(page, "Join next…")
    edit({"Reason": "one compound after all"}, 2)
    press(page, "Delete…")
    (last,) = edit({"Reason": "carry-over"}, 1)
    assert last["retention_time_min"] == pytest.approx(7, abs=0.01)
    open_tab(page, "Edits")
    expect(rows(page, "Edits").first).to_contain_text("tail is bleed")
