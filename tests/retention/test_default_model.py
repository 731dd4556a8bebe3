import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from rdkit import Chem

from elute.chemistry.structures import parse_structure
from elute.retention import Measurement, load_model, predict
from elute.retention.default.covariance import SOURCES, Design, Pairing
from elute.retention.default.fragments import count_fragments, skeleton_hash
from elute.retention.default.graph import build_graph
from elute.retention.default.model import points_of
from elute.retention.default.network import Batch, Pass
from elute.retention.default.network_training import examples_of, train_network
from elute.retention.default.points import LAB
from elute.retention.default.process import Process
from elute.retention.default.volatility_data import Reading, volatility_readings
from elute.retention.measurements import paper_observations, paper_rows
from elute.retention.model import indices_of
from elute_schemas.errors import InputError

MENTHOL = "CC(C)[C@@H]1CC[C@@H](C)C[C@H]1O"


def graph(smiles):
    return build_graph(parse_structure(smiles))


def indices(structures, phase=None, **options):
    return [each.retention_index for each in predict(structures, phase, **options)]


@pytest.mark.parametrize("phase", ["squalane", "OV-101", "HP-5ms"])
def test_n_alkanes_are_exact_even_against_the_labs_own_values(phase):
    lab = [Measurement("C" * 10, 1004.0, phase)]
    answers = predict(["C", "C(C)CC", "C" * 10, "C" * 100], phase, measured=lab)
    assert [(each.retention_index, each.sd, each.in_domain, each.phase) for each in answers] == [
        (index, 0, True, phase) for index in (100, 400, 1000, 10_000)
    ]


def test_answers_keep_their_order_and_do_not_depend_on_the_batch():
    first, error, last = predict(["OCCCC", "not a structure", MENTHOL])
    assert (first.source, first.smiles, first.phase, first.model) == ("OCCCC", "CCCCO", "DB-5", "default")
    assert error.code == "invalid_structure"
    assert last.retention_index == pytest.approx(indices([MENTHOL])[0], abs=0.02)
    assert predict([]) == []


@pytest.mark.parametrize("phase", ["FFAP", "DB-17", "DB-624"])
def test_a_phase_with_no_data_is_refused_with_the_remedy(phase):
    with pytest.raises(InputError, match="elute model train") as caught:
        predict(["CCCCO"], phase)
    assert caught.value.code == "unsupported_phase"


def test_polar_compounds_are_held_longer_by_more_polar_phases():
    polar = ["CCCCCCCO", "CCCCCC(C)=O", "CCCCCC(=O)OC", "CCc1ccccc1"]
    squalane, dimethyl, phenyl = (np.array(indices(polar, phase)) for phase in ("squalane", "DB-1", "DB-5"))
    assert (squalane < dimethyl).all()
    assert (dimethyl < phenyl).all()


def test_wax_holds_acids_longest_and_hydrocarbons_least():
    series = ["CCCCCCCC(C)C", "CCCCCCCC(=O)OC", "CCCCCCCCCO", "CCCCCCCCC(=O)O"]
    gains = np.array(indices(series, "DB-WAX")) - indices(series, "DB-5")
    assert abs(gains[0]) < 40
    assert (np.diff(gains) > 150).all()


def test_a_model_file_of_the_first_release_predicts_what_it_did():
    model = load_model(Path(__file__).with_name("format_1_wax.json.gz"))
    expected = json.loads(Path(__file__).with_name("format_1_wax_answers.json").read_text())
    for phase, answers in expected.items():
        found = [[each.retention_index, each.sd] for each in predict(list(answers), phase, model)]
        np.testing.assert_allclose(found, list(answers.values()), atol=0.06)


def test_learning_by_added_rows_is_conditioning_on_all_the_points():
    model, table = load_model(), paper_observations("duvenbeck_monoterpenes")
    base = model.process.keeping(np.arange(len(model.process.points)) % 12 == 0)
    lab = replace(points_of(model.ensemble, table), source=np.full(len(table), LAB))
    learnt = base.learning(lab, indices_of(table))
    whole = Process.through(learnt.points, np.r_[base.indices, indices_of(table)], learnt.scales, learnt.extra)
    np.testing.assert_allclose(learnt.predict(lab)[:2], whole.predict(lab)[:2], atol=0.05)


def test_geometry_counts_and_handedness_does_not():
    cis, trans, either = indices(["C/C=C\\C(C)(C)C", "C/C=C/C(C)(C)C", "CC=CC(C)(C)C"], "squalane")
    assert trans < either < cis
    mirrored = MENTHOL.replace("@@", "!").replace("@", "@@").replace("!", "@")
    menthol, mirror_image, epimer = indices([MENTHOL, mirrored, "CC(C)[C@@H]1CC[C@@H](C)C[C@@H]1O"])
    assert menthol == pytest.approx(mirror_image, abs=0.02)
    assert menthol > epimer + 2  # Measured: 1171 and 1159.


def test_ring_substituents_are_read_as_cis_or_trans():
    sides = {row["name"]: graph(row["smiles"]).ring_pairs for row in paper_rows("duvenbeck_calibration")[49:71]}
    disubstituted = {name: pairs[0].side for name, pairs in sides.items() if len(pairs) == 1}
    assert len(disubstituted) >= 6
    assert disubstituted == {name: 1 if "cis" in name else -1 for name in disubstituted}


def test_features_do_not_depend_on_the_order_of_atoms():
    structure = parse_structure("C/C(=C\\CO)CC[C@H]1CC[C@@H](Cl)C[C@@]1(C)OC(=O)c1ccccn1")
    expected = build_graph(structure)
    for smiles in Chem.MolToRandomSmilesVect(structure.mol, 10, randomSeed=1):
        shuffled = build_graph(replace(structure, mol=Chem.MolFromSmiles(smiles)))
        assert count_fragments(shuffled) == count_fragments(expected)
        assert skeleton_hash(shuffled) == skeleton_hash(expected)
    assert skeleton_hash(graph("C1CCC2CCCCC2C1")) != skeleton_hash(graph("C1CCC(C1)C1CCCC1"))


def test_the_shipped_model_still_matches_the_code_that_describes_structures():
    """If this fails, saved models would change their answers: raise the format version rather than just rebuilding."""
    model, table = load_model(), paper_observations("duvenbeck_monoterpenes")
    stored = model.process.points.select(model.process.points.source == list(SOURCES).index("duvenbeck_monoterpenes"))
    fresh = points_of(model.ensemble, table)
    assert np.array_equal(stored.skeleton, fresh.skeleton)
    assert np.array_equal(stored.fragments.indices, fresh.fragments.indices)
    np.testing.assert_allclose(stored.properties, fresh.properties, atol=0.02)


@pytest.mark.parametrize(
    ("smiles", "cause"),
    [
        ("CCCC[Sn](CCCC)(CCCC)CCCC", "element"),
        ("OCC1OC(O)C(O)C(O)C1O", "derivatised"),
        ("C" * 90 + "O", "larger"),
        ("O=[N+]([O-])N1CN([N+](=O)[O-])CN([N+](=O)[O-])C1", "unlike"),
    ],
)
def test_unfamiliar_structures_are_answered_but_flagged(smiles, cause):
    strange, familiar = predict([smiles, "CCCCCC(=O)OCC"])
    assert (strange.in_domain, familiar.in_domain, familiar.warnings) == (False, True, [])
    assert cause in " ".join(strange.warnings)
    assert strange.sd > 3 * familiar.sd


def test_monoterpenes_left_out_are_predicted_better_than_by_the_m_model():
    model, table = load_model(), paper_observations("duvenbeck_monoterpenes")
    asked = replace(points_of(model.ensemble, table), source=np.full(len(table), LAB))
    process = model.process.keeping(~np.isin(model.process.points.skeleton, asked.skeleton))
    assert np.abs(process.predict(asked).means - indices_of(table)).mean() < 26


def test_unseen_volatiles_meet_the_error_and_coverage_targets(reference):
    fitted = set(load_model().process.points.skeleton.tolist())
    rows = []
    for table in ("retentiondata", "ikiam"):
        with (reference / "gc/indices/test" / f"{table}.csv").open(encoding="utf-8") as file:
            rows += [row for row in csv.DictReader(file) if row["phase_class"] == "semi_nonpolar"]
    structures = [parse_structure(row["smiles"]) for row in rows]
    rows = [
        row
        for row, each in zip(rows, structures, strict=True)
        if not (skeleton_hash(build_graph(each)) in fitted or each.alkane_carbons)
    ]
    answers = predict([row["smiles"] for row in rows])
    errors = np.abs([each.retention_index - float(row["ri"]) for each, row in zip(answers, rows, strict=True)])
    assert len(errors) > 80
    assert errors.mean() <= 45
    assert 0.8 <= np.mean(errors <= [1.645 * each.sd for each in answers]) <= 0.97


def test_the_labs_indices_correct_related_structures_despite_a_wrong_entry():
    sulfides = ["C" * carbons + "SC" for carbons in range(2, 13)]
    related, unrelated = "CCCCCCCSCC", "CCCCCC(C)C"
    before = predict([related, unrelated])
    lab = [Measurement(smiles, index + 50, "HP-5") for smiles, index in zip(sulfides, indices(sulfides), strict=True)]
    lab[4] = replace(lab[4], retention_index=lab[4].retention_index + 900)
    ignored = [
        Measurement("junk", 900, "DB-5"),
        Measurement("CCO", float("nan"), "DB-5"),
        Measurement(related, 2000, "wax"),
    ]
    after = predict([related, unrelated], measured=lab + ignored)
    assert after[0].retention_index - before[0].retention_index == pytest.approx(50, abs=15)
    assert after[0].sd < before[0].sd
    assert indices([lab[4].smiles], measured=lab + ignored) == [pytest.approx(lab[4].retention_index)]
    assert abs(after[1].retention_index - before[1].retention_index) < 12


def test_the_variances_are_the_diagonal_of_a_covariance():
    process = load_model().process
    design = Design(process.points.select(np.arange(len(process.points)) % 9 == 0))
    covariance = Pairing(design, design).covariance(process.scales)
    np.testing.assert_allclose(np.diag(covariance), design.variances(process.scales), rtol=1e-6)
    assert np.linalg.eigvalsh(covariance).min() > 0


def test_fitting_recovers_the_noise_of_a_source():
    model, table = load_model(), paper_observations("du_alkenes")[::2]
    noisy = indices_of(table) + np.random.default_rng(0).normal(0, 15, len(table))
    process = Process.fit(points_of(model.ensemble, table), noisy)
    assert process.scales[process.design.names.index("du_alkenes.noise")] == pytest.approx(15, rel=0.3)


def test_volatility_readings_put_n_alkanes_on_their_own_scale():
    readings = volatility_readings()
    alkanes = [each for each in readings if 5 <= (each.structure.alkane_carbons or 0) <= 30 and not each.loadings[2]]
    assert len(readings) > 15_000
    assert len(alkanes) > 40
    assert np.median([abs(each.index - 100 * each.structure.alkane_carbons) for each in alkanes]) < 5


def test_the_networks_gradients_are_its_derivatives():
    weights = {key: value.astype(np.float64) for key, value in load_model().ensemble.members[0].items()}
    batch = Batch.of([graph(MENTHOL), graph("C"), graph("Clc1ccccn1")])
    random = np.random.default_rng(0)
    by_output = random.normal(size=(3, 3))
    for key, gradient in Pass(weights, batch).gradients(by_output).items():
        step = 1e-6 * random.normal(size=gradient.shape)
        up, down = (Pass(weights | {key: weights[key] + sign * step}, batch).outputs for sign in (1, -1))
        assert (gradient * step).sum() == pytest.approx(((up - down) * by_output).sum() / 2, rel=1e-4), key


def test_a_network_learns_a_series_and_passes_over_reduced_pressure_boiling_points():
    def reading(carbons, shortfall=0):
        structure = parse_structure("C" * carbons + "O")
        return Reading(structure, 100.0 * carbons + 330 - shortfall, (1, 0, 0), 12.0, is_doubtful=bool(shortfall))

    readings = [reading(carbons) for carbons in range(2, 12)] + [reading(12, shortfall=600)] * 5
    weights = train_network(examples_of(readings), seed=0, epochs=400)
    assert 100 * Pass(weights, Batch.of([graph("C" * 12 + "O")])).outputs[0, 0] == pytest.approx(1530, abs=30)
