import pytest

from elute.identify import prepare_library
from elute.retention import load_model, predict
from elute_schemas.libraries import Library, LibraryEntry


def prepared(*entries, phase="DB-5"):
    return prepare_library(Library(name="lab", phase=phase, entries=[LibraryEntry(**entry) for entry in entries]))


def test_names_are_resolved_and_only_missing_indices_predicted():
    library = prepared(
        {"name": "α-Pinene", "retention_index": 935},
        {"name": "78-70-6", "retention_index": 0},
        {"name": "house standard", "retention_index": 1210},
        {"name": "mystery"},
        {"name": "hexanal", "smiles": "C1CC("},
    )
    pinene, linalool, standard, mystery, hexanal = library.entries
    assert (pinene.name, pinene.formula, pinene.predicted_index) == ("α-Pinene", "C10H16", None)
    assert (linalool.name, linalool.retention_index) == ("linalool", None)
    assert 1000 < linalool.predicted_index < 1200
    assert (standard.smiles, standard.retention_index, mystery.smiles) == (None, 1210, None)
    assert hexanal.smiles == "CCCCCC=O"
    assert [warning for warning in library.warnings if "mystery" in warning]
    assert (library.predicted_by, library.predicted_on) == (load_model().identifier, "DB-5")


def test_preparing_is_done_once_and_survives_storage():
    stored = Library.model_validate_json(prepared({"name": "linalool"}, {"name": "mystery"}).model_dump_json())
    assert prepare_library(stored) is stored


def test_another_model_replaces_the_predictions():
    library = prepared({"name": "2-methyloctane"}, phase="squalane")
    model = load_model("edge-m")
    expected = predict([library.entries[0].smiles], "squalane", model)[0].retention_index
    assert prepare_library(library, model=model).entries[0].predicted_index == expected


def test_measured_indices_correct_related_predictions():
    thiols = ["C" * carbons + "S" for carbons in range(5, 12)]
    plain = [prediction.retention_index for prediction in predict(thiols)]
    measured = [{"name": s, "retention_index": i + 30} for s, i in zip(thiols, plain, strict=True) if s != thiols[3]]
    assert prepared({"name": thiols[3]}, *measured).entries[0].predicted_index == pytest.approx(plain[3] + 30, abs=15)


def test_wax_indices_filed_under_the_wrong_phase_are_questioned():
    library = prepared({"name": "1-hexanol", "retention_index": 1400}, {"name": "octanal", "retention_index": 1000})
    assert [("1-hexanol (1400" in warning, "octanal" in warning) for warning in library.warnings] == [(True, False)]
    assert prepare_library(library) is library


def test_a_wax_library_is_predicted_on_wax_and_one_of_another_phase_is_only_resolved():
    wax, other = (prepared({"name": "linalool"}, phase=phase).entries[0] for phase in ("DB-Wax", "DB-17"))
    assert 1450 < wax.predicted_index < 1650
    assert (other.formula, other.predicted_index) == ("C10H18O", None)


def test_a_spectrum_passes_through():
    library = prepared({"name": "impurity B", "wavelengths_nm": [200, 210], "spectrum": [1, 0.5]}, phase=None)
    assert (library.entries[0].spectrum, library.warnings) == ([1, 0.5], [])
