from collections import defaultdict

import numpy as np
import pytest
from rdkit import Chem
from rdkit.Chem import GraphDescriptors
from rdkit.Chem.EState import EStateIndices

from elute.chemistry.structures import parse_structure
from elute.papers.reproduction import du_figures, duvenbeck_figures, gemperline_figures
from elute.retention import Measurement, load_model, predict, pursue_projections, recalibrate, train_model
from elute.retention.measurements import paper_observations, paper_rows
from elute.retention.papers import duvenbeck, pompe_descriptors
from elute.retention.papers.alkene_series import series_of
from elute.retention.papers.pursuit import projection_entropy
from elute.retention.papers.stepwise import select_descriptors
from elute.retention.rebuilding import paper_model
from elute_schemas.errors import InputError

LIMONENE = "C=C(C)C1CC=C(C)CC1"


def indices(structures, model, **options):
    return [each.retention_index for each in predict(structures, model=model, **options)]


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("edge-m", [465.16, 591.44, 992.42]),
        ("edge-xi", [475.08, 596.56, 1000.44]),
        ("edge-s", [473.95, 614.66, 978.67]),
        ("edge-r", [468.98, 579.22, 981.64]),
    ],
)
def test_edge_models_give_the_published_sums(model, expected):
    assert indices(["CCC(C)C", "CCOC(C)=O", LIMONENE], model) == pytest.approx(expected, abs=0.011)


@pytest.mark.parametrize("table", ["duvenbeck_calibration", "duvenbeck_cyclic", "duvenbeck_monoterpenes"])
def test_the_m_model_gives_every_printed_estimate(table):
    # The authors computed terpinen-4-ol as its exocyclic isomer.
    rows = [row for row in paper_rows(table) if row["est_m"] and row["name"] != "terpinen-4-ol"]
    printed = [float(row["est_m"]) for row in rows]
    assert indices([row["smiles"] for row in rows], "edge-m") == pytest.approx(printed, abs=0.2)


def test_the_ring_constant_counts_once():
    assert indices(["COC(=O)C12CC3CC(CC(C3)C1)C2"], "edge-m") == pytest.approx([1339.77], abs=0.011)


def test_the_electrotopological_state_is_the_standard_one():
    mol = Chem.MolFromSmiles("CC(=O)OCC=C(C)CO")
    assert duvenbeck._electrotopological_state(mol) == pytest.approx(EStateIndices(mol))


@pytest.mark.parametrize(
    ("model", "smiles", "cause"),
    [
        ("edge-m", "Cc1ccccc1", "aromatic"),
        ("edge-m", "CCCC=O", "dO=dCH"),
        ("edge-m", "C=CC=CC", "dCH-dCH"),
        ("edge-m", "COC(C)(C)C", "O-C"),
        ("edge-m", "CC(C)(C)C(C)(C)C", "C-C"),
        ("edge-m", "CCC(=O)O", "dC-OH"),
        ("edge-s", "CCCCl", "Cl-CH2"),
        ("edge-r", "CC#CC", "C#C"),
        ("edge-xi", "C", "bonds"),
        ("vertex-s", "CCCO", "alkanes"),
        ("chi-reference", "CC=CC", "alkanes"),
        ("pompe-mlr", "CCCN", "hydrocarbons"),
        ("pompe-cp", "CC#CC", "triple"),
        ("du", "C1=CCCCC1", "acyclic alkenes"),
        ("du", "CCCC", "acyclic alkenes"),
    ],
)
def test_what_a_paper_does_not_cover_is_refused(model, smiles, cause):
    (error,) = predict([smiles], model=model)
    assert error.code == "not_covered"
    assert cause in error.message
    assert "default model" in error.message


def test_an_impossible_index_is_never_reported():
    (cubane,) = predict(["C12C3C4C1C5C2C3C45"], model="pompe-mlr")  # The printed regression gives -303.
    assert cubane.code == "not_covered"


def test_a_refitted_edge_model_refuses_bond_types_that_its_table_lacked():
    alkanes = [
        Measurement(row["smiles"], float(row["ri"]), "squalane") for row in paper_rows("duvenbeck_calibration")[:40]
    ]
    alkane, alcohol = predict(["CCCCCCCCC", "CCCCO"], model=train_model(alkanes, "edge-m").model)
    assert alkane.retention_index == 900
    assert "OH-CH2" in alcohol.message


def test_a_papers_model_answers_for_its_own_phase():
    (own,), (other,) = predict(["CCCCO"], model="pompe-mlr"), predict(["CCCCO"], "DB-5", "pompe-mlr")
    assert (own.phase, own.warnings) == ("squalane", [])
    assert (other.phase, other.retention_index) == ("squalane", own.retention_index)
    assert other.warnings == ["pompe-mlr answers for squalane, not DB-5"]


def test_an_extrapolation_is_flagged_and_given_a_wider_interval():
    inside, outside = predict(["CCCCCO", LIMONENE], model="edge-m")
    assert (inside.in_domain, outside.in_domain) == (True, False)
    assert outside.sd > 2 * inside.sd


def test_the_labs_indices_recalibrate_a_papers_model():
    alcohols = ["C" * carbons + "O" for carbons in range(4, 10)]
    lab = [
        Measurement(smiles, 40 + 0.98 * index, "DB-5")
        for smiles, index in zip(alcohols, indices(alcohols, "edge-m"), strict=True)
    ]
    (answer,) = predict(["CCOC(C)=O"], "DB-5", "edge-m", measured=lab)
    assert (answer.retention_index, answer.phase) == (pytest.approx(40 + 0.98 * 591.44, abs=0.02), "DB-5")
    with pytest.raises(InputError, match="different estimates"):
        recalibrate([500] * 5, [490, 495, 500, 505, 510])


def test_pompes_descriptors_and_regression():
    pentane = pompe_descriptors.describe("pompe-mlr", parse_structure("CCCCC"))
    assert (pentane["gravitation"], pentane["complementary_information_0"]) == pytest.approx((365.60, 54.63), abs=0.01)
    assert set(pentane) == set(pompe_descriptors.POOL)
    assert indices(["CCCCC", "CCOC(C)=O", "Cc1ccccc1"], "pompe-mlr") == pytest.approx(
        [507.43, 550.93, 769.54], abs=0.011
    )


@pytest.mark.parametrize(
    ("model", "published_rms"), [("pompe-bpe", 19.2), ("pompe-cp", 36.1), ("pompe-stepwise", 22.5)]
)
def test_pompes_shipped_models_fit_their_table(model, published_rms):
    rows = paper_rows("pompe")[::3]
    errors = np.subtract(indices([row["smiles"] for row in rows], model), [float(row["ri"]) for row in rows])
    assert np.sqrt(np.mean(errors**2)) < published_rms


def test_stepwise_selection_finds_the_true_descriptors_and_skips_useless_ones():
    random = np.random.default_rng(0)
    design = random.normal(size=(200, 12))
    design[:, 10], design[:, 11] = 7.0, design[:, 2] + 1e-3 * random.normal(size=200)
    chosen = set(select_descriptors(design, design[:, [2, 5, 8]] @ [3, -2, 1] + 0.1 * random.normal(size=200)))
    assert {5, 8} <= chosen
    assert len(chosen & {2, 11}) == 1
    assert 10 not in chosen
    assert len(chosen) < 8


def test_series_read_from_structures_are_the_papers():
    found = defaultdict(set)
    for row, each in zip(paper_rows("du_alkenes"), paper_observations("du_alkenes"), strict=True):
        if each.structure.smiles != "C=CC=C":
            found[row["series"]].add(series_of(each.structure.mol).exact)
    # A symmetrical diene can be numbered from either end, and the paper has two of them the other way round.
    assert {series for series, keys in found.items() if len(keys) > 1} == {"c-2,t-4", "c-2,t-6"}
    assert len(set().union(*found.values())) == len(found) == 150


def test_dus_model_extends_a_series_and_places_unstated_geometry_between_the_isomers():
    heptadecene, cis, trans, either = indices(["C=C" + "C" * 15, "C/C=C\\CCC", "C/C=C/CCC", "CC=CCCC"], "du")
    mol = Chem.MolFromSmiles("C=C" + "C" * 15)
    chis = [getattr(GraphDescriptors, f"Chi{order}v")(mol) for order in range(4)]
    published = np.dot([480.0324, -427.6214, -88.5717, 20.3675], chis) - 340.5916  # A 1-alkene's class distance is 0.
    assert heptadecene == pytest.approx(published, abs=0.3)
    assert trans < either < cis


def test_entropy_counts_the_papers_bins():
    assert projection_entropy(np.array([[0, 0, 9, 9.0], [0, 3, 6, 9]])) == pytest.approx(np.log([2, 4]))


def test_pursuit_finds_the_direction_that_parts_hidden_classes_and_is_seeded():
    random = np.random.default_rng(1)
    descriptors = random.normal(size=(90, 2))
    measured = descriptors @ [30, -20] + np.repeat([0, 40], [60, 30])
    first, again = (pursue_projections(descriptors, measured, trials=3000, seed=5) for _ in range(2))
    assert first.directions[0] == pytest.approx([30, -20], abs=1)
    assert first.entropies[0] <= np.log(3)
    assert np.array_equal(first.directions, again.directions)


def test_the_published_figures_are_reproduced():
    figures = {each.quantity: each.reproduced for each in (*duvenbeck_figures(), *du_figures(trials=2000))}
    assert figures["Cyclic compounds, recalibrated: MAE"] == pytest.approx([16.7, 14.8, 18.6, 18.1], abs=0.05)
    assert figures["Their M model: ring constant, CH3-CH2, CH3-CH"] == pytest.approx([62.57, 156.18, 123.65], abs=0.01)
    assert figures["71 alkanes, vertex models (count, ⁰ξ, ¹ξ, S): MAE"] == pytest.approx(
        [16.7, 16.7, 14.8, 16.3], abs=0.1
    )
    assert figures["Four χ: S, and leave-one-out RMS"] == pytest.approx([28.94, 29.13], abs=0.005)
    leaky = figures["With the printed class distance: S, and leaky leave-one-out RMS"]
    assert leaky == pytest.approx([3.35, 3.39], abs=0.01)
    assert 1.5 * leaky[1] < figures["Leak-free leave-one-out RMS"][0] < 7.1


def test_gemperlines_errors_are_reproduced_or_bettered():
    for figure in gemperline_figures():
        published = [float(value) for value in figure.published.split(", ")]
        assert max(np.subtract(figure.reproduced, published)) < 2.5, figure
        assert min(np.divide(figure.reproduced, published)) > 0.5, figure


@pytest.mark.parametrize("name", ["edge-s", "vertex-xi", "chi-reference", "du"])
def test_a_shipped_model_is_what_rebuilding_gives(name):
    shipped, rebuilt = load_model(name).file.arrays, paper_model(name).file.arrays
    assert shipped.keys() == rebuilt.keys()
    for key in shipped:
        np.testing.assert_allclose(shipped[key], rebuilt[key], rtol=1e-6, atol=1e-9)
