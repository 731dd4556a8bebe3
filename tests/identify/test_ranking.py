from collections import Counter

import numpy as np
import pytest

from elute.gc import identify_run
from elute.identify import expectations, prepare_library
from elute.retention import predict
from elute.runs import Hit, Peak, PeakList
from elute_schemas.gc import GcMethod
from elute_schemas.libraries import Library, LibraryEntry

LADDER = PeakList(tuple(Peak(float(carbons), carbon_number=carbons) for carbons in range(4, 25)))


def run(indices, *libraries, hits=None, candidates=(), **settings):
    peaks = PeakList(tuple(Peak(index / 100, hits=(hits or {}).get(index, ())) for index in indices))
    method = GcMethod(**{"suggestions": False, **settings})
    return identify_run(peaks, method, ladder=LADDER, libraries=libraries, candidates=candidates).result


def library(entries, name="lab", phase="DB-5"):
    return Library(name=name, phase=phase, entries=[LibraryEntry(name=n, retention_index=i) for n, i in entries])


def index_of(smiles):
    return predict([smiles])[0].retention_index


def test_a_name_and_an_index_are_enough():
    near, far = run([1211, 1600], library([("house standard", 1210), ("no index", None)])).peaks
    best = near.candidates[0]
    assert (best.name, best.basis, best.smiles, best.library) == ("house standard", "measured", None, "lab")
    assert best.index_difference == 1
    assert near.assignment == "house standard"
    assert far.unknown_probability == 1


def test_one_compound_does_not_win_two_peaks():
    result = run([1030, 1032], library([("only one", 1030)]))
    assert sum(peak.candidates[0].probability for peak in result.peaks) <= 1
    assert [peak.assignment for peak in result.peaks] == ["only one", None]
    assert "assigned_elsewhere" in result.peaks[1].candidates[0].flags


def test_a_peak_takes_its_second_choice_when_its_first_is_needed():
    result = run([1000, 1004], library([("first", 1000.5), ("second", 1009)]), recalibrate=False)
    assert [peak.assignment for peak in result.peaks] == ["first", "second"]


def test_confident_peaks_recalibrate_offset_and_slope():
    expected = [800, 905, 1030, 1190, 1310, 1475, 1620, 1800]
    indices = [index + 9 + 0.012 * (index - 1266) for index in expected]
    lab = library([*((f"c{at}x", index) for at, index in enumerate(expected)), ("decoy", indices[-1])])
    result = run(indices, lab)
    line = result.recalibrations[0]
    assert (line.offset, line.slope) == (pytest.approx(9, abs=1), pytest.approx(0.012, abs=0.002))
    assert result.peaks[-1].assignment == "c7x"
    assert run(indices, lab, recalibrate=False).peaks[-1].assignment == "decoy"


def test_a_lone_match_cannot_confirm_itself():
    lab = library([("only one", 1000)])
    with_line, without = (run([1020], lab, recalibrate=on).peaks[0].candidates[0] for on in (True, False))
    assert with_line.probability == pytest.approx(without.probability, abs=0.02)
    assert with_line.index_correction == 0


def test_repeats_and_synonyms_are_one_compound_and_an_outlier_is_outvoted():
    confirmed = library([("limonene", 1029), ("D-Limonene", 1031), ("138-86-3", 1030), ("limonene", 1180)], "confirmed")
    peak = run([1030], library([("Limonene", 1024)], "book"), confirmed, candidates=[Hit("dipentene")]).peaks[0]
    assert [(c.retention_index, c.library) for c in peak.candidates] == [(1030.5, "confirmed")]


def test_diastereomers_and_namesakes_stay_apart():
    entries = [("cis-limonene oxide", 1132), ("trans-limonene oxide", 1141), ("unknown", 1300), ("unknown", 1500)]
    result = run([index for _, index in entries], library(entries))
    assert [(peak.candidates[0].name, peak.candidates[0].retention_index) for peak in result.peaks] == entries


def test_two_names_given_one_structure_are_not_averaged():
    entries = [LibraryEntry(name=n, smiles="CCCCCCO", retention_index=i) for n, i in (("one", 870), ("other", 890))]
    result = run([870, 890], Library(name="lab", phase="DB-5", entries=entries))
    assert [peak.assignment for peak in result.peaks] == ["one", "other"]


def test_a_candidate_list_is_ranked_by_prediction_and_what_fails_is_named():
    names = {"1-pentanethiol": "CCCCCS", "111-88-6": "CCCCCCCCS", "CCCCCCCCCCCCS": "CCCCCCCCCCCCS"}
    result = run(map(index_of, names.values()), candidates=[*map(Hit, names), Hit("snark")])
    assert [(p.candidates[0].smiles, p.candidates[0].basis) for p in result.peaks] == [
        (smiles, "predicted") for smiles in names.values()
    ]
    assert any("snark" in warning for warning in result.warnings)


def test_a_hit_whose_index_cannot_be_right_is_flagged_and_overtaken():
    result = run([1200], hits={1200: (Hit("Hexadecane", score=96), Hit("Dodecane", score=91))})
    first, second = result.peaks[0].candidates
    assert (first.name, first.flags, first.match_score) == ("Dodecane", ["ms_hit"], 91)
    assert second.probability < 0.01
    assert "index_mismatch" in second.flags
    assert "hit_index_mismatch" in result.peaks[0].flags


def test_hits_that_are_all_a_carbon_out_point_at_the_ladder():
    hits = {100 * n + 100: (Hit(f"n-C{n}", score=95),) for n in (10, 12, 14)}
    assert any("+100" in warning and "ladder" in warning for warning in run(hits, hits=hits).warnings)


def test_a_hit_decides_between_compounds_that_elute_together():
    lab = library([("limonene", 1030), ("1,8-cineole", 1031)])
    assert run([1030], lab).peaks[0].candidates[0].probability < 0.6
    best = run([1030], lab, hits={1030: (Hit("Eucalyptol", score=95),)}).peaks[0].candidates[0]
    assert (best.name, best.probability > 0.95) == ("1,8-cineole", True)


def test_an_index_that_comes_with_a_hit_checks_it():
    hits = {1200: (Hit("snarkene", score=95, retention_index=1400), Hit("boojumene", score=93, retention_index=1203))}
    first, second = run([1200], hits=hits).peaks[0].candidates
    assert (first.name, first.basis, "index_mismatch" in second.flags) == ("boojumene", "measured", True)


def test_a_formula_alone_brings_its_isomers():
    index = index_of("CCCCCC(C)=O")
    candidates = run([index], hits={index: (Hit("Unknown 4", formula="C7 H14 O"),)}).peaks[0].candidates
    assert {candidate.formula for candidate in candidates} == {"C7H14O"}
    assert "2-heptanone" in [candidate.name for candidate in candidates[:4]]


def test_a_library_of_another_low_polarity_phase_is_used_with_a_wide_margin():
    candidate = run([1225], library([("house standard", 1210)], phase="DB-1")).peaks[0].candidates[0]
    assert (candidate.flags, candidate.index_sd >= 30) == (["other_phase"], True)


def test_stored_predictions_are_used_only_while_their_model_is(monkeypatch):
    stored = prepare_library(library([("2,5,9-trimethylundecane", None)]))
    index, asked = stored.entries[0].predicted_index, []
    monkeypatch.setattr(expectations, "predict", lambda texts, *a, **k: asked.extend(texts) or predict(texts, *a, **k))
    assert (run([index], stored).peaks[0].candidates[0].retention_index, asked) == (index, [])
    stale = stored.model_copy(update={"predicted_by": "default@0"})
    run([index], stale)
    run([index], stale)
    assert asked == [stored.entries[0].smiles]


def test_the_kind_of_sample_orders_the_suggestions():
    index = index_of("C=C(C)C1CC=C(C)CC1") - 15
    oil, fuel = (run([index], suggestions=True, sample_kind=kind).peaks[0] for kind in ("essential_oil", "fuel"))
    assert Counter(candidate.formula for candidate in oil.candidates).most_common(1)[0][0] == "C10H16"
    assert "C10H16" not in [candidate.formula for candidate in fuel.candidates[:3]]


def test_probabilities_are_honest_and_beat_the_nearest_index():
    rng, given, nearest = np.random.default_rng(0), [], []
    for _ in range(25):
        expected = rng.uniform(800, 1800, 45)
        present = rng.permutation(45)[:15]
        indices = expected[present] + rng.normal(0, 6) + rng.normal(0, rng.choice([1, 2, 4]), 15)
        entries = [LibraryEntry(name=f"c{at}x", retention_index=index) for at, index in enumerate(expected)]
        lab = Library(name="lab", phase="DB-5", entries=entries, prepared=True)
        for peak, truth in zip(
            run([*indices, *rng.uniform(800, 1800, 5)], lab).peaks, [*present, *[-1] * 5], strict=True
        ):
            given += [(c.probability, c.name == f"c{truth}x", at == 0) for at, c in enumerate(peak.candidates)]
            nearest.append(np.abs(expected - peak.retention_index).argmin() == truth)
    probability, right, first = np.array(given).T
    confident = probability > 0.6
    assert confident.sum() > 100
    assert right[confident].mean() == pytest.approx(probability[confident].mean(), abs=0.08)
    assert right[first == 1].sum() > 1.1 * sum(nearest)
