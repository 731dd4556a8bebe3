"""The routes behind the plots."""

import io
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest

from elute.outcome import Array, Outcome
from elute.runs import DadRun
from elute_schemas.hplc import Component, HplcResult, Window
from elute_schemas.plots import HeatMapRequest, TraceRequest
from elute_services.api import decimation, decompositions
from tests.samples import hplc_run, peak_list


def decomposed(time, wavelengths, absorbance, components=()):
    """A run with a zero baseline. Each component is (its scans, its profile, its spectrum), in a window of its own."""
    arrays = {"baseline": Array(np.zeros_like(absorbance), "mAU")}
    arrays |= {"time": Array(time, "min"), "wavelength": Array(wavelengths, "nm")}
    windows, found = [], []
    for number, (scans, profile, spectrum) in enumerate(components):
        arrays[f"windows/{number}/time"] = Array(time[scans], "min")
        arrays[f"windows/{number}/profiles"] = Array(profile[None], "mAU")
        windows.append(Window(start_min=time[scans][0], end_min=time[scans][-1], rank_ind=1, rank=1))
        found.append(Component(retention_time_min=0, area=1, area_sd=0, spectrum=spectrum, window=number))
    result = HplcResult(source="", scans=len(time), wavelengths_nm=wavelengths, windows=windows, components=found)
    return decompositions.decompose(DadRun(time, wavelengths, absorbance), Outcome(result, arrays))


def test_the_largest_run_gives_small_answers_that_keep_one_scan_features():
    time, wavelengths = np.linspace(0, 60, 36_000), np.arange(200.0, 600.0)
    absorbance = np.random.default_rng(0).standard_normal((36_000, 400), dtype=np.float32) / 100
    absorbance[12_345, 77], absorbance[30_001, 77] = 50, -20
    run = decomposed(time, wavelengths, absorbance)

    heat = decimation.heat_map(run, HeatMapRequest())
    cells = np.array(heat.absorbance_mau)
    assert cells.shape == (1000, 100) == (len(heat.time_edges_min) - 1, len(heat.wavelength_edges_nm) - 1)
    for scan, value in ((12_345, 50), (30_001, -20)):
        column, row = np.searchsorted(heat.time_edges_min, time[scan]), np.searchsorted(heat.wavelength_edges_nm, 277)
        assert cells[column - 1, row - 1] == value
    assert len(heat.model_dump_json()) < 1_000_000

    trace = decimation.trace(run, TraceRequest(wavelength_nm=277))
    assert len(trace.time_min) <= 3000
    assert (trace.time_min[0], trace.time_min[-1]) == (0, 60)
    assert (max(trace.measured_mau), min(trace.measured_mau)) == (50, -20)
    assert trace.time_min[np.argmax(trace.measured_mau)] == time[12_345]


@pytest.mark.parametrize("points", [8, 9, 50, 3000])
@pytest.mark.parametrize("stretch", [{}, {"start_min": 1.5, "end_min": 30}, {"start_min": 2, "end_min": 2}])
def test_components_stay_in_step_with_a_trace_of_uneven_scans(points, stretch):
    time, wavelengths = np.geomspace(0.1, 50, 500), np.array([220.0, 240.0])
    parts = [(slice(200, 260), np.hanning(60) * 9, [1, 0.5]), (slice(440, 500), np.hanning(60) * 4, [0.25, 1])]
    absorbance = np.ones((500, 2))
    for scans, profile, spectrum in parts:
        absorbance[scans] += np.outer(profile, spectrum)
    run = decomposed(time, wavelengths, absorbance, parts)

    trace = decimation.trace(run, TraceRequest(wavelength_nm=238, points=points, **stretch))
    assert trace.wavelength_nm == 240 and 1 <= len(trace.time_min) <= points
    left = np.array(trace.measured_mau)
    for part in trace.components:
        left[part.first :][: len(part.absorbance_mau)] -= part.absorbance_mau
    assert left == pytest.approx(1, abs=1e-4)
    assert trace.residual_mau == pytest.approx(left, abs=1e-4)
    heat = decimation.heat_map(run, HeatMapRequest(layer="residual", columns=points % 2000, **stretch))
    assert np.array(heat.absorbance_mau) == pytest.approx(1, abs=1e-3)
    assert (np.diff(heat.time_edges_min) > 0).all()


def test_plots_show_the_stored_run_and_the_version_asked_for(lab):
    run_id = lab.process(hplc_run(), "run.npz")
    sent, result = np.load(io.BytesIO(hplc_run())), lab.get(f"/runs/{run_id}/result")
    with h5py.File(io.BytesIO(lab.http.get(f"/runs/{run_id}/result.h5").content)) as file:
        baseline = file["baseline"][()]

    mean = lab.get(f"/runs/{run_id}/trace")
    assert mean["measured_mau"] == pytest.approx(sent["absorbance"].mean(axis=1), abs=1e-3)
    assert mean["baseline_mau"] == pytest.approx(baseline.mean(axis=1), abs=1e-3)
    for position, component in enumerate(result["components"]):
        top = result["wavelengths_nm"][np.argmax(component["spectrum"])]
        trace = lab.get(f"/runs/{run_id}/trace", wavelength_nm=top)
        (part,) = (part for part in trace["components"] if part["component"] == position)
        seconds = 60 * np.array(trace["time_min"][part["first"] :][: len(part["absorbance_mau"])])
        assert np.trapezoid(part["absorbance_mau"], seconds) == pytest.approx(component["area"], rel=0.02)
    heat = lab.get(f"/runs/{run_id}/heat-map", layer="corrected")
    assert np.array(heat["absorbance_mau"]) == pytest.approx(sent["absorbance"] - baseline, abs=0.01)
    spectrum = lab.get(f"/runs/{run_id}/spectrum", time_min=sent["time"][40] + 1e-5)
    assert spectrum["measured_mau"] == pytest.approx(sent["absorbance"][40], abs=1e-3)

    lab.call("POST", f"/runs/{run_id}/reprocess", {"windows": [{"start_min": 0.55, "end_min": 0.9, "rank": 0}]})
    lab.work()
    assert len(lab.get(f"/runs/{run_id}/trace")["components"]) == len(mean["components"]) - 1
    assert lab.get(f"/runs/{run_id}/trace", version=1) == mean


def test_bad_requests_are_refused_with_their_cause(lab):
    hplc, gc, waiting = lab.process(hplc_run()), lab.process(peak_list()), lab.upload(hplc_run(seed=2))
    cases = {
        f"/runs/{hplc}/trace?wavelength_nm=900": (422, "outside_run"),
        f"/runs/{hplc}/trace?wavelength_nm=nan": (422, "invalid_field"),
        f"/runs/{hplc}/trace?start_min=0.8&end_min=0.2": (422, "outside_run"),
        f"/runs/{hplc}/trace?points=1000000": (422, "invalid_field"),
        f"/runs/{hplc}/trace?version=7": (404, "no_such_version"),
        f"/runs/{hplc}/heat-map?start_min=1e308": (422, "outside_run"),
        f"/runs/{hplc}/heat-map?columns=0": (422, "invalid_field"),
        f"/runs/{hplc}/spectrum?time_min=-1e308": (422, "outside_run"),
        f"/runs/{gc}/heat-map": (409, "not_hplc"),
        f"/runs/{waiting}/trace": (409, "no_result"),
        "/runs/none/trace": (404, "no_such_run"),
        "/structure.svg?structure=C1CC": (422, "bad_structure"),
        "/structure.svg?structure=C%00C": (422, "bad_structure"),
        "/structure.svg?structure=C |$<script>$|": (422, "bad_structure"),
        f"/structure.svg?structure={'C' * 900}": (422, "structure_too_large"),
    }
    assert {url: ((got := lab.http.get(url)).status_code, got.json()["code"]) for url in cases} == cases
    instrument = {"Authorization": f"Bearer {lab.new_key('lc', 'instrument')}"}
    assert {lab.http.get(url, headers=instrument).status_code for url in cases} == {403}


def test_a_structure_is_drawn_with_no_styles_that_a_strict_policy_forbids(lab):
    response = lab.http.get("/structure.svg", params={"structure": "C1CCCCC1", "width": 200, "height": 90})
    assert response.headers["content-type"] == "image/svg+xml"
    drawing = ElementTree.fromstring(response.content)
    assert drawing.get("viewBox") == "0 0 200 90"
    assert len([path for path in drawing if path.get("class", "").startswith("bond") and path.get("stroke")]) == 6
    assert not any("style" in element.attrib for element in drawing.iter())


def test_only_the_newest_runs_stay_in_memory(lab, monkeypatch):
    first, second = lab.process(hplc_run()), lab.process(hplc_run(seed=2))
    kept = decompositions.load_decomposition(lab.store, first, None)
    assert decompositions.load_decomposition(lab.store, first, 1) is kept
    monkeypatch.setattr(decompositions, "_MOST_BYTES", 1)
    newest = decompositions.load_decomposition(lab.store, second, None)
    assert decompositions.load_decomposition(lab.store, second, None) is newest
    assert decompositions.load_decomposition(lab.store, first, None) is not kept


def test_the_page_needs_no_key_and_has_a_strict_policy(lab):
    for path, media_type in (("/", "text/html"), ("/web/js/app.js", "text/javascript")):
        response = lab.http.get(lab.url + path, headers={"Authorization": ""})
        assert response.headers["content-type"].startswith(media_type)
        policy = response.headers["content-security-policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy and "*" not in policy
    for path in ("/web/%2e%2e/pages.py", "/web/js", "/web/%00", f"/web/{'a' * 300}"):
        assert lab.http.get(lab.url + path).status_code == 404
