import json

import pytest
from click.testing import CliRunner

from elute.retention import MODEL_NAMES, load_model
from elute.retention.measurements import paper_rows
from elute_services.cli import main


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def lines(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


@pytest.fixture
def lab_table(tmp_path):
    rows = [
        f'"{row["name"]}";{row["smiles"]};{float(row["ri"]) + 30}'
        for row in paper_rows("duvenbeck_calibration")[71:101]
    ]
    path = tmp_path / "lab.csv"
    path.write_text("\n".join(["Name;SMILES;RI", *rows, "Unknown 7;;1234"]), encoding="utf-16")
    return path


def test_json_has_one_line_for_each_input_and_failures_do_not_stop_the_rest():
    inputs = ["CCCCO", "C(C)(C)(C)(C)C", "limonene", "CC.O", "InChI=1S/C5H12/c1-3-5-4-2/h3-5H2,1-2H3", "C" * 200]
    result = run("predict", *inputs, "--json")
    answers = lines(result)
    assert result.exit_code == 1
    assert [each["source"] for each in answers] == inputs
    assert set(answers[0]) >= {"source", "smiles", "retention_index", "sd", "in_domain", "model", "phase"}
    codes = [each.get("error", {}).get("code") for each in answers]
    assert codes == [None, "invalid_structure", None, "unsupported_structure", None, "structure_too_large"]
    assert (answers[2]["smiles"], answers[4]["retention_index"]) == ("C=C(C)C1CC=C(C)CC1", 500)


def test_the_table_is_readable():
    result = run("predict", "CCC(C)C", "--model", "edge-m")
    header, _, row = result.stdout.splitlines()
    assert result.exit_code == 0
    assert header.split()[:3] == ["Index", "SD", "Compound"]
    assert row.split() == ["465.2", "11.1", "CCC(C)C", "OV-1", "edge-m", "yes"]


def test_a_refused_phase_is_an_error_for_each_input():
    plain, as_json = (
        run("predict", "CCO", "--phase", "DB-17"),
        run("predict", "CCO", "CCCO", "--phase", "DB-17", "--json"),
    )
    assert (plain.exit_code, plain.stdout, as_json.exit_code) == (1, "", 1)
    assert "elute model train" in plain.stderr
    assert [each["error"]["code"] for each in lines(as_json)] == ["unsupported_phase"] * 2


def test_files_follow_the_arguments_with_progress_kept_off_standard_output(tmp_path):
    (tmp_path / "list.txt").write_text("CCCCCC\n" * 300)
    (tmp_path / "table.csv").write_text("Name,SMILES\nour standard,CCCCCCC\n")
    files = [part for name in ("list.txt", "table.csv", "absent.txt") for part in ("--file", tmp_path / name)]
    result = run("predict", "CCCCC", *files, "--model", "edge-m", "--json")
    *answers, absent = lines(result)
    assert [each["retention_index"] for each in answers] == [500] + [600] * 300 + [700]
    assert answers[-1]["source"] == "our standard"
    assert "absent.txt" in absent["error"]["message"]
    assert "303/303" in result.stderr


def test_a_library_corrects_the_predictions(lab_table):
    ask = ("predict", "CCCCCCCCCO", "--phase", "OV-1", "--json")
    plain, taught = run(*ask), run(*ask, "--library", lab_table)
    assert lines(taught)[0]["retention_index"] - lines(plain)[0]["retention_index"] == pytest.approx(30, abs=12)
    assert "Unknown 7" in taught.stderr


def test_train_then_predict_and_evaluate(lab_table, tmp_path):
    options = (lab_table, "--method", "edge-m", "--phase", "wax")
    assert run("model", "train", *options, "--out", tmp_path / "ours", "--name", "alcohols").exit_code == 0
    (answer,) = lines(run("predict", "CCCCCO", "--model", tmp_path / "ours", "--json"))
    assert (answer["model"], answer["phase"], answer["retention_index"]) == (
        "alcohols",
        "wax",
        pytest.approx(780.4, abs=10),
    )
    (evaluation,) = lines(run("model", "evaluate", *options, "--json"))
    assert evaluation["rows"] == 30
    assert f"{evaluation['mean_absolute_error']:.1f}" in run("model", "evaluate", *options).stdout


def test_training_neither_guesses_the_phase_nor_overwrites_the_table(lab_table, tmp_path):
    assert "--phase" in run("model", "train", lab_table, "--out", tmp_path / "ours").stderr
    before = lab_table.read_bytes()
    assert run("model", "train", lab_table, "--phase", "DB-1", "--out", lab_table).exit_code == 1
    assert lab_table.read_bytes() == before


def test_list_rebuild_and_reproduce(tmp_path):
    assert tuple(each["name"] for each in lines(run("model", "list", "--json"))) == MODEL_NAMES
    assert run("model", "rebuild", "vertex-s", "--out", tmp_path).exit_code == 0
    assert load_model(tmp_path / "vertex-s.json.gz").name == "vertex-s"
    assert "--reference" in run("model", "rebuild", "default", "--out", tmp_path, "--reference", tmp_path).stderr
    assert (
        "| 31.7, 30.8, 31.9, 30.9 | 31.7, 30.8, 31.9, 30.9 |"
        in run("model", "reproduce", "duvenbeck", "--markdown").stdout
    )


def test_a_measured_index_is_shown_where_the_papers_report_one():
    caryophyllene, hydrate, thiol = lines(
        run("predict", "beta-caryophyllene", "cis-sabinene hydrate", "CCCCCCCCS", "--json")
    )
    assert caryophyllene["measured_index"] == pytest.approx(1419, abs=2)
    assert caryophyllene["retention_index"] == pytest.approx(1419, abs=15)
    assert (hydrate["measured_name"], thiol["measured_index"]) == ("cis-sabinene hydrate", None)
    assert "papers)" in run("predict", "linalool", "--phase", "wax").stdout
