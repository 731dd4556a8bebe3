"""The derivation, on simulated papers whose truth is known."""

from importlib.resources import files

import numpy as np
import pytest

from elute.identify import resolve_name
from elute.literature.consensus import consensus_indices
from elute.literature.library import shipped_literature
from elute.literature.occurrence import fit_occurrence
from elute.literature.reports import Report, Reported, gather_compounds
from elute.retention import load_model


def test_the_consensus_sees_through_offsets_and_misidentified_peaks():
    rng = np.random.default_rng(0)
    truth = rng.uniform(900, 1700, 60)
    compounds = [Reported(resolve_name("limonene"), "") for _ in truth]
    for paper in range(30):
        shifts = rng.normal(0, 8) + rng.normal(0, 0.008) * (truth - 1300) + rng.normal(0, 1.5, len(truth))
        shifts += (rng.random(len(truth)) < 0.08) * rng.normal(0, 150, len(truth))
        for at in np.flatnonzero(rng.random(len(truth)) < 0.3):
            compounds[at].reports.append(Report(str(paper), "1", "DB-5", "", truth[at] + shifts[at], None))
    found = consensus_indices(compounds, "DB-5")
    errors = np.array([each.retention_index for each in found]) - truth
    medians = np.array([np.median([row.retention_index for row in each.reports]) for each in compounds]) - truth
    assert np.std(errors) < min(1.5, 0.5 * np.std(medians))
    assert [each.papers for each in found] == [each.papers for each in compounds]
    assert consensus_indices(compounds, "DB-WAX") == [None] * len(truth)


def test_spellings_are_joined_and_stereoisomers_kept_apart():
    rows = [(paper, "α-Copaene", 1376) for paper in "abc"] + [("d", "copaene<alpha->", 1378), ("a", "α-Ylangene", 1372)]
    rows += [("a", "cis-Carveol", 1229), ("b", "trans-carveol", 1222), ("c", "Carveol", 1228), ("c", "Unknown", 1300)]
    reports = [Report(paper, "1", "DB-5", name, index, resolve_name(name)) for paper, name, index in rows]
    found = {each.compound.name: each.papers for each in gather_compounds(reports)}
    assert found == {"alpha-copaene": 4, "alpha-ylangene": 1, "cis-carveol": 2, "trans-carveol": 1}


def test_occurrence_recovers_frequencies_and_companions():
    rng = np.random.default_rng(0)
    chances = np.array([[0.9] * 5 + [0.05] * 5 + [0.1], [0.05] * 5 + [0.9] * 5 + [0.1]])
    fitted = fit_occurrence([np.flatnonzero(rng.random(11) < chances[at % 2]) for at in range(200)], 11)
    assert 1 / (1 + np.exp(-fitted.log_odds)) == pytest.approx(chances.mean(axis=0), abs=0.15)
    together = fitted.loadings @ fitted.loadings.T
    assert together[0, 1] > 1 > abs(together[0, 10])
    assert together[0, 5] < -1


def test_the_shipped_library_goes_with_the_shipped_model_and_credits_its_papers():
    literature = shipped_literature()
    assert literature.model == load_model().identifier
    assert all("semi_nonpolar" in each.measured | each.predicted for each in literature.compounds)
    credits = (files("elute.literature") / "data/CREDITS.md").read_text("utf-8")
    assert credits.count("doi:") == 200 >= max(each.papers for each in literature.compounds)
