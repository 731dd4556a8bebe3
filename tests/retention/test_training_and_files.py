import gzip
import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from elute.retention import MODEL_NAMES, Measurement, evaluate_model, load_model, predict, train_model
from elute.retention.files import MAX_MODEL_BYTES, SHIPPED, write_model_file
from elute.retention.folds import grouped_folds
from elute.retention.measurements import paper_rows
from elute_schemas.errors import InputError, LimitError


def table(name, phase="squalane"):
    return [Measurement(row["smiles"], float(row["ri"]), phase) for row in paper_rows(name)]


def on_a_polar_phase():
    """Invented: Pompe's compounds, with alcohols held 500 units longer and carbonyl compounds 300."""
    rows = [each for each in table("pompe", "Polarex 9") if "O" in each.smiles][:79:2]
    return [replace(each, retention_index=each.retention_index + (300 if "=" in each.smiles else 500)) for each in rows]


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_every_model_loads_predicts_and_survives_saving(name, tmp_path):
    model = load_model(name)
    smiles, measured = ("C=CCC(C)CCC", 746.9) if name == "du" else ("CCCC(C)CCC", 767.2)
    model.save(tmp_path / "copy")
    copy = load_model(tmp_path / "copy")
    (answer,) = predict([smiles], "squalane", copy)
    assert (copy.identifier, answer.model, answer.in_domain) == (model.identifier, name, True)
    assert abs(answer.retention_index - measured) < 3 * answer.sd < 120
    with pytest.raises(InputError, match="no data for the phase"):
        predict([smiles], "DB-17", model)


@pytest.mark.parametrize("method", ["edge-r", "vertex-m", "chi-reference", "pompe-mlr", "pompe-stepwise", "du"])
def test_a_papers_method_is_refitted_on_any_phase(method):
    rows = table("du_alkenes" if method == "du" else "duvenbeck_calibration", "wax")[:45]
    rows = [replace(each, retention_index=1.5 * each.retention_index) for each in rows]
    training = train_model([*rows[:20], *rows[21:], Measurement("CCN", 400, "wax")], method, name="ours")
    (answer,) = predict([rows[20].smiles], model=training.model)
    assert (training.rows, len(training.skipped), answer.model, answer.phase) == (44, 1, "ours", "wax")
    assert abs(answer.retention_index - rows[20].retention_index) < 3 * answer.sd < 130
    with pytest.raises(InputError, match="no data for the phase DB-5"):
        predict([rows[20].smiles], "DB-5", training.model)


@pytest.mark.parametrize("method", ["pompe-bpe", "pompe-cp"])
def test_the_networks_learn(method):
    rows = table("pompe")[:49]
    spread = np.std([each.retention_index for each in rows])
    assert evaluate_model(rows, method, folds=2).rms_error < 0.6 * spread


def test_the_default_method_learns_a_phase_of_its_own(tmp_path):
    rows = on_a_polar_phase()
    unseen = rows[::8]
    train_model([each for each in rows if each not in unseen]).model.save(tmp_path / "polar")
    answers = predict(
        [each.smiles for each in unseen] + ["CCCCCCCC", "Clc1ccccc1"], "polarex-9", str(tmp_path / "polar")
    )
    *alike, octane, unlike = answers
    assert [each.retention_index for each in alike] == pytest.approx([each.retention_index for each in unseen], abs=25)
    assert octane.retention_index == 800
    assert not unlike.in_domain
    assert predict([rows[1].smiles], model=str(tmp_path / "polar"))[0].sd >= 1.5


def test_evaluation_hides_a_fold_from_the_shipped_model_too():
    """The shipped model reproduces Du's table to a fraction of a unit, which is no prediction."""
    result = evaluate_model([*table("du_alkenes")[:24], Measurement("CCCCCC", 600, "squalane")], folds=2)
    assert (result.rows, len(result.predictions)) == (24, 25)
    assert 1.5 < result.mean_absolute_error < 12


def test_folds_keep_a_group_together():
    groups = list("abcdefghij") * 3
    folds = grouped_folds(groups, 5)
    assert len(set(zip(groups, folds, strict=True))) == 10
    assert np.bincount(folds).tolist() == [6] * 5


@pytest.mark.parametrize(
    ("rows", "options", "code"),
    [
        (table("pompe")[:5], {}, "too_few_rows"),
        (table("pompe") * 10, {}, "too_many_rows"),
        (table("pompe")[:20] + table("pompe", "wax")[:20], {"method": "edge-m"}, "mixed_phases"),
        (table("pompe")[:20], {"method": "forest"}, "unknown_model"),
        (table("pompe")[:20], {"name": "default"}, "invalid_name"),
    ],
)
def test_a_table_that_cannot_be_fitted_is_refused(rows, options, code):
    with pytest.raises(InputError) as caught:
        train_model(rows, **options)
    assert caught.value.code == code


def test_the_identifier_follows_the_fit_and_a_rewritten_file_is_read_anew(tmp_path):
    found = []
    for rows in (table("pompe")[:20], table("pompe")[:21], table("pompe")[:20]):
        train_model(rows, "edge-m").model.save(tmp_path / "model")
        found.append(load_model(tmp_path / "model").identifier)
    assert found[0] == found[2] != found[1]


def packed(**changes):
    document = json.loads(gzip.decompress((SHIPPED / "edge-m.json.gz").read_bytes()))
    return gzip.compress(json.dumps(document | changes).encode())


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (b"", "invalid_model"),
        (pickle.dumps({"kind": "edge-m"}), "invalid_model"),
        (packed()[:-20], "invalid_model"),
        (gzip.compress(b"[" * 100_000), "invalid_model"),
        (packed(kind="forest"), "invalid_model"),
        (packed(kind="default"), "invalid_model"),
        (packed(kind="du"), "invalid_model"),
        (packed(phases=[]), "invalid_model"),
        (packed(arrays={"sd": {"dtype": "<f8", "shape": [10**12], "base64": ""}}), "invalid_model"),
        (packed(arrays={"sd": {"dtype": "|O", "shape": [0], "base64": ""}}), "invalid_model"),
        (packed(version=2), "model_too_new"),
    ],
    ids=range(11),
)
def test_a_damaged_file_gives_an_input_error(content, code, tmp_path):
    (tmp_path / "upload").write_bytes(content)
    with pytest.raises(InputError) as caught:
        load_model(tmp_path / "upload")
    assert caught.value.code == code


@pytest.mark.parametrize(
    ("key", "damage"),
    [
        ("weights", lambda array: array * np.nan),
        ("weights", lambda array: np.zeros(10**5)),
        ("scales", np.negative),
        ("fragment_keys", np.negative),
        ("fragment_counts", lambda array: np.full_like(array, 30_000)),
        ("source", lambda array: array + 100),
        ("network.own0", lambda array: array[:, 1:]),
    ],
)
def test_a_default_model_with_impossible_arrays_is_refused(key, damage, tmp_path):
    file = load_model().file
    light = {name: np.zeros_like(array) if array.size > 20_000 else array for name, array in file.arrays.items()}
    write_model_file(replace(file, arrays=light | {key: damage(file.arrays[key])}), tmp_path / "upload")
    with pytest.raises(InputError, match=f"{key}|points|fragments"):
        load_model(tmp_path / "upload")


@given(st.data())
def test_any_changed_byte_gives_a_model_or_an_input_error(tmp_path, data):
    text = bytearray(gzip.decompress((SHIPPED / "du.json.gz").read_bytes()))
    text[data.draw(st.integers(0, len(text) - 1))] = data.draw(st.integers(0, 255))
    (tmp_path / "upload").write_bytes(gzip.compress(text))
    try:
        answers = predict(["C=CCCC"], model=load_model(tmp_path / "upload"))
    except InputError as error:
        assert error.code in ("invalid_model", "model_too_new")
    else:
        assert len(answers) == 1


def test_an_oversized_file_is_refused_packed_or_not(tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(MAX_MODEL_BYTES + 1)
    (tmp_path / "packed").write_bytes(gzip.compress(bytes(2**20)) * 200)
    for name in ("large", "packed"):
        with pytest.raises(LimitError):
            load_model(tmp_path / name)


@pytest.mark.parametrize("name", ["edge-q", ".", "a\x00b", "x" * 5000])
def test_an_unknown_model_is_refused_with_the_names(name):
    with pytest.raises(InputError, match="edge-m"):
        load_model(name)
