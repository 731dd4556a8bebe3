"""Seeded runs drawn from the shipped library's own statistics. Each step of the ranking must earn its keep on them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from elute.gc import identify_run
from elute.identify import evidence, prepare_library
from elute.literature.library import Literature, shipped_literature
from elute.runs import Hit, Peak, PeakList
from elute_schemas.gc import GcMethod
from elute_schemas.libraries import Library, LibraryEntry

LADDER = PeakList(tuple(Peak(float(carbons), carbon_number=carbons) for carbons in range(4, 40)))
FAMILY = "semi_nonpolar"


@cache
def small_literature():
    """The 300 most reported compounds, which keep these tests quick."""
    shipped = shipped_literature()
    return Literature([each for each in shipped.compounds if FAMILY in each.measured][:300], shipped.model)


@cache
def oils():
    """Each is drawn by the model of occurrence, on a column that is off by a shift and a slope."""
    rng, known, runs = np.random.default_rng(1), small_literature().compounds, []
    log_odds, loadings = np.array([each.log_odds for each in known]), np.array([each.loadings for each in known])
    while len(runs) < 6:
        present = rng.random(len(known)) < 1 / (1 + np.exp(-log_odds - loadings @ rng.normal(size=loadings.shape[1])))
        truth = [each for each, is_present in zip(known, present, strict=True) if is_present]
        indices = np.array([each.measured[FAMILY].retention_index for each in truth])
        if 20 <= len(truth) <= 45:
            shift = rng.choice([-8, 8]) + rng.normal(0, 0.008) * (indices - 1200)
            runs.append((truth, indices + shift + rng.normal(0, 1.5, len(truth))))
    return runs


def identify(indices, *, literature=None, libraries=(), hits=None, **settings):
    peaks = PeakList(tuple(Peak(index / 100, hits=(hits or {}).get(index, ())) for index in indices))
    given = {"ladder": LADDER, "libraries": libraries, "literature": literature or small_literature()}
    return identify_run(peaks, GcMethod(**settings), **given).result


def score(**options):
    """The share of peaks named right first, the mean probability given to the first, and to the right one."""
    rows = [
        (
            peak.candidates[0].name == known.name,
            peak.candidates[0].probability,
            sum(each.probability for each in peak.candidates if each.name == known.name),
        )
        for truth, indices in oils()
        for peak, known in zip(identify(indices, **options).peaks, truth, strict=True)
    ]
    return np.mean(rows, axis=0)


@pytest.fixture(scope="module")
def whole():
    return score()


def without(**fields):
    known = small_literature()
    return Literature([each.model_copy(update=fields) for each in known.compounds], known.model)


def test_simulated_oils_are_mostly_named_and_the_probabilities_say_how_often(whole):
    right, given, _ = whole
    assert right > 0.6
    assert given == pytest.approx(right, abs=0.1)


@pytest.mark.parametrize(
    "removed",
    [
        pytest.param(lambda: {"literature": without(log_odds=-2.0, loadings=[0.0])}, id="frequency"),
        pytest.param(lambda: {"literature": without(loadings=[0.0])}, id="co-occurrence"),
        pytest.param(lambda: {"recalibrate": False}, id="recalibration"),
    ],
)
def test_each_step_is_needed(whole, removed):
    assert score(**removed())[2] < whole[2] - 0.02


def test_joint_assignment_is_needed(whole, monkeypatch):
    monkeypatch.setattr(
        evidence, "assign", lambda peaks, _, weights: weights / (1 + np.bincount(peaks, weights))[peaks]
    )
    assert score()[2] < whole[2] - 0.02


def test_a_large_correct_library_does_not_hurt(whole):
    rng = np.random.default_rng(0)
    measured = [
        entry.model_copy(update={"retention_index": known.measured[FAMILY].retention_index + rng.normal(0, 4)})
        for entry, known in zip(small_literature().entries, small_literature().compounds, strict=True)
    ]
    absent = [
        LibraryEntry(name=f"c{at}x", retention_index=index) for at, index in enumerate(rng.uniform(600, 3000, 2200))
    ]
    libraries = [Library(name="large", phase="DB-5", entries=measured + absent, prepared=True, checked=True)]
    assert score(libraries=libraries)[0] >= whole[0] - 0.02

    hits = {100 * n + 1: (Hit(f"n-C{n + 1}", score=93), Hit(f"n-C{n}", score=90)) for n in range(10, 20)}
    for given in ([], libraries):
        peaks = identify(hits, hits=hits, libraries=given, literature=shipped_literature()).peaks
        assert [(p.candidates[0].smiles, p.candidates[0].probability > 0.9) for p in peaks] == [
            ("C" * n, True) for n in range(10, 20)
        ]


def test_a_run_of_other_compounds_is_not_read_as_an_oil():
    peaks = identify(np.random.default_rng(0).uniform(900, 1700, 40), literature=shipped_literature()).peaks
    assert np.mean([peak.assignment is not None for peak in peaks]) <= 0.05


def test_the_labs_confirmations_count_by_how_often_and_with_what():
    def confirmed(samples):
        indices = {"one": 1500, "rival": 1500, "friend": 1800, "other friend": 2100, "stranger": 2400}
        entries = [
            LibraryEntry(name=name, retention_index=indices[name], found_in=str(at))
            for at, names in enumerate(samples)
            for name in names
        ]
        return [Library(name="confirmed", phase="DB-5", entries=entries, prepared=True, checked=True)]

    def chance(indices, libraries):
        candidates = identify(indices, libraries=libraries, suggestions=False).peaks[0].candidates
        chances = {each.name: each.probability for each in candidates}
        return chances["one"] / (chances["one"] + chances["rival"])

    assert chance([1500], confirmed([["one"]] * 9 + [["rival"]])) > 0.8
    habits = confirmed([["one", "friend", "other friend"], ["rival", "stranger"]] * 15)
    assert chance([1500, 1800, 2100], habits) > 0.7
    assert chance([1500, 2400], habits) < 0.3


@pytest.mark.parametrize(
    ("family", "factor", "stated", "named"),
    [("polar", 1, None, "wax column"), ("polar", 1, "DB-5", "wax column"), (FAMILY, 0.168, "DB-5", "Lee indices")],
)
def test_a_library_on_another_scale_is_named_and_moves_nothing(family, factor, stated, named):
    known = [each for each in small_literature().compounds if family in each.measured][:12]
    entries = [LibraryEntry(name=c.name, retention_index=factor * c.measured[family].retention_index) for c in known]
    library = prepare_library(Library(name="book", phase=stated, entries=entries))
    assert [warning for warning in library.warnings if named in warning]
    hits = {1120: (Hit("1-octanethiol", score=90),)}
    plain, given = (identify([1029, 1120], hits=hits, libraries=each) for each in ([], [library]))
    assert [warning for warning in given.warnings if named in warning]
    expected = [[(p.candidates[0].name, p.candidates[0].retention_index) for p in r.peaks] for r in (plain, given)]
    assert expected[0] == expected[1]


def test_an_unlabelled_wax_library_serves_a_run_on_wax():
    known = [each for each in small_literature().compounds if "polar" in each.measured][:12]
    entries = [LibraryEntry(name=each.name, retention_index=each.measured["polar"].retention_index) for each in known]
    result = identify([entries[0].retention_index], libraries=[Library(name="book", entries=entries)], phase="wax")
    assert (result.peaks[0].assignment, result.peaks[0].candidates[0].library) == (known[0].name, "book")


def test_a_gas_reports_names_are_not_structures():
    peak = replace(Peak(5.0), hits=(Hit("CO"), Hit("NCCCN")))
    candidates = identify_run(PeakList((peak,))).result.peaks[0].candidates
    assert [(each.name, each.smiles) for each in candidates] == [("CO", None), ("NCCCN", None)]
