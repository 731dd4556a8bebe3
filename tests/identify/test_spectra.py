import numpy as np
import pytest

from elute.formats import read_ladder, read_library, read_run
from elute.gc import identify_run
from elute.identify import preparation, prepare_library
from elute.runs import Peak, PeakList
from elute.spectra import mass
from elute.spectra.mass import best_matches, mass_cosines, nominal
from elute_schemas.gc import GcMethod, GcResult
from elute_schemas.libraries import Library, LibraryEntry
from elute_schemas.mass_spectra import MassSpectrum

LADDER = PeakList(tuple(Peak(float(carbons), carbon_number=carbons) for carbons in range(4, 25)))


def invented(seed):
    rng = np.random.default_rng(seed)
    return MassSpectrum(rng.permutation(np.arange(40, 160))[:30], rng.lognormal(0, 1.5, 30))


def remeasured(spectrum, seed=0):
    return MassSpectrum(spectrum.mz, spectrum.intensity * np.random.default_rng(seed).lognormal(0, 0.2, len(spectrum)))


def identify(peaks, *entries, ladder=LADDER):
    run = PeakList(tuple(Peak(index / 100, mass_spectrum=spectrum) for index, spectrum in peaks))
    return identify_run(run, ladder=ladder, libraries=[Library(name="ms", phase="DB-5", entries=list(entries))])


def test_the_cosine_is_that_of_matchms():
    first = MassSpectrum([41, 43, 57, 71, 85, 142], [40, 100, 90, 35, 25, 6])
    second = MassSpectrum([41, 55, 57, 70, 85, 140], [80, 100, 45, 60, 10, 8])
    # As matchms 0.33.1's CosineGreedy(tolerance=0.3, mz_power=1.3, intensity_power=0.6) gives it.
    assert mass_cosines([first], [second, first])[0] == pytest.approx([0.3609508, 1], abs=1e-6)


def test_ions_go_to_their_nominal_mass_on_any_scale():
    exact = MassSpectrum([56.9, 57.07, 283.81, 506.58], [3e300, 5e300, 2e300, 1e300])
    assert nominal(exact) == MassSpectrum([57, 284, 506], [999, 250, 125])
    assert mass_cosines([exact], [MassSpectrum([57, 284, 506], [8, 2, 1])])[0, 0] == pytest.approx(1)
    assert mass_cosines([exact], [MassSpectrum([30], [1])], lowest_mz=50)[0, 0] == 0


def test_the_best_matches_are_those_of_the_whole_matrix(monkeypatch):
    queries, library = [*map(invented, range(5))], [*map(invented, range(3, 60))]
    whole = mass_cosines(queries, library)
    monkeypatch.setattr(mass, "_AT_ONCE", 7)
    places, cosines = best_matches(queries, library, 4)
    assert np.array_equal(places, np.argsort(-whole)[:, :4])
    np.testing.assert_allclose(cosines, -np.sort(-whole)[:, :4], atol=1e-6)


@pytest.mark.parametrize("ions", [([], []), ([41], [0]), ([41, 43], [1]), ([0], [1]), ([41], [np.nan]), ([41], [-1])])
def test_an_impossible_spectrum_is_refused(ions):
    with pytest.raises(ValueError, match="mass spectrum"):
        MassSpectrum(*ions)


def test_the_spectrum_parts_what_elutes_together_and_the_index_parts_what_looks_alike():
    terpene, ether = invented(1), invented(2)
    entries = [("limonene", terpene), ("terpinolene", remeasured(terpene, 1)), ("1,8-cineole", ether)]
    outcome = identify(
        [(1029, remeasured(ether)), (1088, terpene)], *(LibraryEntry(name=n, mass_spectrum=s) for n, s in entries)
    )
    first, second = outcome.result.peaks
    assert (first.assignment, second.assignment) == ("1,8-cineole", "terpinolene")
    best = first.candidates[0]
    assert (best.basis, best.spectral_library, best.mass_spectrum) == ("measured", "ms", nominal(ether))
    assert 95 < best.match_score < 100
    assert "index_mismatch" in next(c for c in second.candidates if c.name == "limonene").flags
    assert GcResult.model_validate_json(outcome.result.model_dump_json()) == outcome.result
    assert outcome.arrays["peaks/mass_spectrum"].values.max(axis=1).tolist() == [999, 999]


def test_a_spectrum_that_matches_nothing_counts_against_the_compounds_that_have_one():
    limonene = LibraryEntry(name="limonene", mass_spectrum=invented(1))
    chances = [
        sum(
            c.probability
            for c in identify([(1029, spectrum)], limonene).result.peaks[0].candidates
            if c.name == "limonene"
        )
        for spectrum in (invented(9), None, invented(1))
    ]
    assert 5 * chances[0] < chances[1] < chances[2]


def test_one_peak_reported_twice_does_not_bring_in_a_second_compound():
    limonene = LibraryEntry(name="limonene", mass_spectrum=invented(1))
    rows = [(1029, invented(1)), (1029.2, remeasured(invented(1))), (1029.4, invented(2))]
    peaks = identify(rows, limonene).result.peaks
    assert ["duplicate_feature" in peak.flags for peak in peaks] == [False, True, False]
    assert [(peak.candidates[0].name, peak.assignment) for peak in peaks[:2]] == [("limonene",) * 2, ("limonene", None)]


def test_spectra_name_peaks_with_no_ladder_and_their_absence_is_told():
    entry = LibraryEntry(name="house standard", mass_spectrum=invented(1))
    best = identify([(1000, remeasured(invented(1)))], entry, ladder=None).result.peaks[0].candidates[0]
    assert (best.name, best.basis, best.probability > 0.5) == ("house standard", "spectrum", True)
    assert any("no library has any" in warning for warning in identify([(1000, invented(1))]).result.warnings)


def test_a_huge_library_is_resolved_only_where_it_matches(monkeypatch):
    monkeypatch.setattr(preparation, "MAX_RESOLVED_SPECTRA", 2)
    names = ("limonene", "linalool", "camphor")
    entries = [LibraryEntry(name=name, mass_spectrum=invented(at)) for at, name in enumerate(names)]
    library = prepare_library(Library(name="ms", entries=entries))
    assert [entry.smiles for entry in library.entries] == [None] * 3
    run = PeakList((Peak(10.99, mass_spectrum=remeasured(invented(1))),))
    best = identify_run(run, GcMethod(), ladder=LADDER, libraries=[library]).result.peaks[0].candidates[0]
    assert (best.name, best.formula, best.probability > 0.9) == ("linalool", "C10H18O", True)


def test_a_real_runs_spectra_are_searched_against_another_laboratorys(reference):
    folder = reference / "gc/orange_oil"
    library = read_library(reference / "gc/spectra/volatiles_tokyo.msp")
    terpenes = [entry for entry in library.entries if entry.name.upper().endswith(("PINENE", "MYRCENE", "LIMONENE"))]
    run, ladder = read_run(folder / "spectra.mgf"), read_ladder(folder / "ladder_as_typed.csv")
    peaks = identify_run(run, ladder=ladder, libraries=[library.model_copy(update={"entries": terpenes})]).result.peaks
    assert [peaks[at].assignment for at in (0, 3, 5)] == ["ALPHA-PINENE", "MYRCENE", "LIMONENE"]
    assert min(peaks[at].candidates[0].match_score for at in (0, 3, 5)) > 95
