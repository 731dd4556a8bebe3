from dataclasses import replace

import numpy as np
import pytest

from elute.formats import read_ladder, read_run
from elute.gc import identify_run, simulate_gc
from elute.runs import Hit, Peak, PeakList
from elute_schemas.errors import InputError
from elute_schemas.gc import GcMethod, GcResult
from elute_schemas.libraries import Library, LibraryEntry

PLAIN = GcMethod(suggestions=False)
NAMED = {f"marker {letter}": index for letter, index in zip("abcdef", (810, 933, 1047, 1170, 1322, 1458), strict=True)}


def library(phase="DB-5"):
    entries = [LibraryEntry(name=name, retention_index=index) for name, index in NAMED.items()]
    return Library(name="lab", phase=phase, entries=entries, prepared=True)


def check_probabilities(result):
    GcResult.model_validate_json(result.model_dump_json())
    for peak in result.peaks:
        probabilities = [candidate.probability for candidate in peak.candidates]
        assert probabilities == sorted(probabilities, reverse=True)
        assert peak.unknown_probability >= 0
        assert sum(probabilities) + peak.unknown_probability == pytest.approx(1)
    assigned = [(peak.sample, peak.signal, peak.assignment) for peak in result.peaks if peak.assignment]
    assert len(assigned) == len(set(assigned))


def test_peaks_keep_their_order_and_the_arrays_match(ladder):
    outcome = identify_run(PeakList((Peak(12.5, 3.0), Peak(7.25))), PLAIN, ladder=ladder, source="a.csv")
    assert [(peak.retention_index, peak.area) for peak in outcome.result.peaks] == [(1250, 3), (725, None)]
    assert list(outcome.arrays["peaks/retention_index"].values) == [1250, 725]
    assert len(outcome.arrays["ladder/retention_time"].values) == len(outcome.result.ladder) == 16


def test_an_empty_list_is_a_result(ladder):
    assert identify_run(PeakList(()), ladder=ladder).result.warnings == ["The peak list is empty."]


def test_without_a_ladder_hits_still_come_through():
    peaks = PeakList((Peak(4.0, hits=(Hit("Butane, 2-methyl-", score=97), Hit("Pentane", score=80))), Peak(5.0)))
    result = identify_run(peaks, libraries=[library()]).result
    first, second = result.peaks
    assert (first.retention_index, second.candidates, second.unknown_probability) == (None, [], 1)
    assert [(c.name, c.smiles, c.basis) for c in first.candidates] == [
        ("Butane, 2-methyl-", "CCC(C)C", "spectrum"),
        ("Pentane", "CCCCC", "spectrum"),
    ]
    assert "No ladder" in result.warnings[0]


def test_indices_that_the_file_states_rank_candidates_but_are_not_passed_off_as_computed():
    peaks = PeakList(tuple(Peak(index / 90, retention_index=index) for index in NAMED.values()))
    result = identify_run(peaks, PLAIN, libraries=[library()]).result
    assert [(peak.retention_index, peak.assignment) for peak in result.peaks] == [(None, name) for name in NAMED]


def test_seconds_against_minutes_are_refused_either_way(ladder):
    seconds = PeakList((Peak(400.0), Peak(640.0)), time_unit_known=False)
    with pytest.raises(InputError, match=r"peaks.csv: times run to 640 but the ladder ends at 20 min.*--time-unit s"):
        identify_run(seconds, PLAIN, ladder=ladder, source="peaks.csv")
    rungs = tuple(replace(rung, retention_time_min=60 * rung.retention_time_min) for rung in ladder.peaks)
    with pytest.raises(InputError, match="--ladder-time-unit s"):
        identify_run(PeakList((Peak(7.0), Peak(11.0))), PLAIN, ladder=PeakList(rungs, time_unit_known=False))


@pytest.mark.parametrize(("times", "known"), [((400.0, 640.0), True), ((18.0, 45.0, 60.0), False), ((1.0, 2.0), False)])
def test_a_stated_unit_or_a_short_ladder_only_extrapolates(ladder, times, known):
    peaks = PeakList(tuple(map(Peak, times)), time_unit_known=known)
    result = identify_run(peaks, PLAIN, ladder=replace(ladder, time_unit_known=False)).result
    assert "extrapolated" in result.peaks[-1].flags


def test_each_signal_is_assigned_and_recalibrated_on_its_own(ladder):
    shifts = {"front": 0, "back": 14}
    peaks = [Peak((index + shift) / 100, signal=name) for index in NAMED.values() for name, shift in shifts.items()]
    result = identify_run(PeakList(tuple(peaks)), PLAIN, ladder=ladder, libraries=[library()]).result
    assert [peak.assignment for peak in result.peaks] == [name for name in NAMED for _ in shifts]
    assert {line.signal: line.offset for line in result.recalibrations} == pytest.approx(shifts, abs=1)


def test_each_signal_takes_its_own_ladder():
    rungs = [Peak(n * pace, carbon_number=n, signal=name) for name, pace in (("A", 1), ("B", 2)) for n in (5, 6, 10)]
    peaks = PeakList((Peak(10.0, signal="A"), Peak(10.0, signal="B")))
    result = identify_run(peaks, PLAIN, ladder=PeakList(tuple(rungs))).result
    assert [peak.retention_index for peak in result.peaks] == [1000, 500]
    with pytest.raises(InputError, match="signals A, B"):
        identify_run(PeakList((Peak(10.0),)), PLAIN, ladder=PeakList(tuple(rungs)))


def test_a_phase_with_no_data_gets_indices_and_its_own_library_but_nothing_non_polar(ladder):
    peaks = PeakList(tuple(Peak(index / 100, hits=(Hit("limonene", score=60),)) for index in NAMED.values()))
    other = Library(name="DB-5 book", phase="DB-5", entries=[LibraryEntry(name="linalool", retention_index=1047)])
    libraries = [library("HP-88"), other]
    result = identify_run(peaks, GcMethod(phase="SP-2560"), ladder=ladder, libraries=libraries).result
    assert [peak.assignment for peak in result.peaks] == list(NAMED)
    listed = {(c.name, c.basis) for peak in result.peaks for c in peak.candidates if c.name not in NAMED}
    assert listed == {("limonene", "spectrum")}
    assert result.model is None
    assert any("no data for the phase SP-2560" in warning for warning in result.warnings)


def test_a_ladder_off_the_alkane_scale_gets_no_predictions():
    rungs = PeakList(tuple(Peak(n, label=f"C{n}:0", carbon_number=n) for n in (8, 9, 10, 11)))
    peak = identify_run(PeakList((Peak(10.3),)), ladder=rungs, candidates=[Hit("limonene")]).result.peaks[0]
    assert (peak.retention_index, peak.candidates) == (pytest.approx(1030), [])


def test_the_papers_indices_rank_candidates_on_their_own_phase(ladder):
    peak = identify_run(PeakList((Peak(5.697),)), GcMethod(phase="squalane"), ladder=ladder).result.peaks[0]
    found = next(candidate for candidate in peak.candidates if candidate.smiles == "CCCC(C)C")
    assert found.basis == "measured"
    assert "J. Chem. Inf. Comput. Sci." in found.library


def test_the_simulated_run_is_repeatable_and_mostly_identified():
    simulated = simulate_gc(3)
    assert simulated == simulate_gc(3) != simulate_gc(4)
    result = identify_run(simulated.peaks, GcMethod(phase=simulated.phase), ladder=simulated.ladder).result
    check_probabilities(result)
    assert [peak.retention_index for peak in result.peaks] == pytest.approx(simulated.retention_indices, abs=12)
    right = [peak.assignment == compound.name for peak, compound in zip(result.peaks, simulated.compounds, strict=True)]
    assert np.mean(right) > 0.5


def test_a_real_run_with_nothing_else_has_its_main_peaks_named(reference):
    folder = reference / "gc/orange_oil"
    result = identify_run(read_run(folder / "peaks.csv"), ladder=read_ladder(folder / "ladder_as_typed.csv")).result
    check_probabilities(result)
    first = [peak.candidates[0].name for peak in result.peaks]
    assert [first[at] for at in (0, 3, 6, 7)] == ["alpha-pinene", "myrcene", "limonene", "linalool"]
    assert 0.3 < result.peaks[6].candidates[0].probability < 0.8  # Cineole and two others elute with limonene.
    assert sum(peak.area_percent for peak in result.peaks) == pytest.approx(100)


@pytest.mark.parametrize("name", ["chromatof.csv", "masshunter_unknowns.csv", "shimadzu_gcms.txt"])
def test_real_reports_keep_every_hit(reference, name):
    run = read_run(reference / "gc/formats" / name)
    result = identify_run(run).result
    check_probabilities(result)
    kept = [sum("ms_hit" in candidate.flags for candidate in peak.candidates) for peak in result.peaks]
    assert kept == [len(peak.hits) for peak in run.peaks]
