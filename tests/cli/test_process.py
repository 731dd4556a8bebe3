import json
import subprocess
import sys

import h5py
import pytest
from click.testing import CliRunner

from elute_services.cli import main
from tests.harness import ELUTE
from tests.samples import AREAS, LADDER, LIBRARY, hplc_run, peak_list


@pytest.fixture
def elute(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"lc.npz": hplc_run(), "gc.csv": peak_list(), "ladder.csv": LADDER, "library.csv": LIBRARY, "bad.csv": b""}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    return lambda *words: CliRunner().invoke(main, words, catch_exceptions=False)


def lines(ran):
    return [json.loads(line) for line in ran.stdout.splitlines()]


def test_json_has_one_line_for_each_input_in_order_and_a_failure_stops_nothing(elute):
    ran = elute("process", "./lc.npz", "bad.csv", "absent.csv", "gc.csv", "--ladder", "ladder.csv", "--json")
    liquid, bad, absent, gas = lines(ran)
    assert ran.exit_code == 1
    assert (liquid["source"], liquid["kind"], liquid["scans"]) == ("./lc.npz", "hplc", 301)
    assert [c["area"] for c in liquid["components"]] == pytest.approx(AREAS, rel=0.05)
    for failure in (bad, absent):
        assert set(failure) == {"source", "error"}
        assert failure["source"] in failure["error"]["message"]
    assert [peak["retention_index"] for peak in gas["peaks"]] == [850, 1050]
    assert "4/4 files" in ran.stderr


def test_a_bad_ladder_still_gives_each_input_its_line(elute):
    ran = elute("process", "gc.csv", "gc.csv", "--ladder", "bad.csv", "--json")
    assert ran.exit_code == 1
    assert ["bad.csv" in line["error"]["message"] for line in lines(ran)] == [True, True]


def test_a_librarys_warnings_reach_the_result(elute, tmp_path):
    (tmp_path / "lab.msp").write_text("Name: Marker one\nRI: 850\n\nName: Marker two\nFormula: C9H20\n")
    (result,) = lines(elute("process", "gc.csv", "--ladder", "ladder.csv", "--library", "lab.msp", "--json"))
    assert 'Library lab: 1 of 2 entries have no retention index or spectrum: "Marker two".' in result["warnings"]


def test_the_default_output_is_a_table(elute):
    ran = elute("process", "gc.csv", "lc.npz", "--ladder", "ladder.csv", "--library", "library.csv")
    assert ran.exit_code == 0
    (row,) = [line for line in ran.stdout.splitlines() if "850.0" in line]
    assert "Marker one" in row
    assert "2 components" in ran.stdout


@pytest.mark.parametrize(
    "text", ['{"gc": {"index": "kovats", "dead_time_min": 1}}', '[gc]\nindex="kovats"\ndead_time_min=1']
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_method_file_sets_what_flags_do_not(elute, tmp_path, text, encoding):
    (tmp_path / "method").write_text(text, encoding=encoding)
    common = ("process", "gc.csv", "--ladder", "ladder.csv", "--method", "method", "--json")
    assert lines(elute(*common))[0]["peaks"][0]["retention_index"] == pytest.approx(863.093, abs=0.001)
    assert lines(elute(*common, "--index", "linear"))[0]["peaks"][0]["retention_index"] == 850


def test_the_values_in_a_method_file_may_be_in_any_letter_case(elute, tmp_path):
    text = '[gc]\nindex="Kovats"\ndead_time_min=1\nphase="db-5"\nmodel="Default"\n'
    text += 'sample_kind="Fuel"\n[hplc]\nalgorithm="ALS"'
    results = []
    for spelt in (text, text.lower()):
        (tmp_path / "method").write_text(spelt)
        options = ("--ladder", "ladder.csv", "--library", "library.csv", "--method", "method", "--json")
        results += lines(elute("process", "gc.csv", *options))
    assert results[0] == results[1]
    assert results[0]["peaks"][0]["retention_index"] != 850  # which is the linear index


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"gc": {"indx": "kovats"}}', "method: gc.indx: no such field."),
        (b'[gc]\rindx = "kovats"\r', "method: gc.indx: no such field."),
        (b"\n", "method is empty. For the default settings, leave out --method."),
        (b"# \xd6le\n[gc]", "method is not Unicode text. Save it as UTF-8."),
    ],
)
def test_a_faulty_method_is_refused(elute, tmp_path, content, message):
    (tmp_path / "method").write_bytes(content)
    ran = elute("process", "gc.csv", "--method", "method")
    assert (ran.exit_code, ran.stderr) == (1, f"Error: {message}\n")


def test_inputs_with_one_name_do_not_overwrite_each_others_output(elute, tmp_path):
    for area, folder in enumerate(("one.D", "two.D"), start=1):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "peaks.csv").write_bytes(peak_list(area))
    assert elute("process", "one.D/peaks.csv", "two.D/peaks.csv", "--out", "out").exit_code == 0
    for area, name in enumerate(("one-peaks.h5", "two-peaks.h5"), start=1):
        with h5py.File(tmp_path / "out" / name) as file:
            assert file["peaks/area"][0] == area


def test_several_jobs_and_the_service_give_the_same_results_as_one_job(elute, lab):
    files = ("lc.npz", "bad.csv", "gc.csv")
    alone = lines(elute("process", *files, "--json"))
    together = subprocess.run([*ELUTE, "process", *files, "--json", "--jobs", "2"], capture_output=True, text=True)
    assert lines(together) == alone
    assert lab.get(f"/runs/{lab.process(hplc_run(), 'lc.npz')}/result") == alone[0]
    assert lab.get(f"/runs/{lab.process(peak_list(), 'gc.csv')}/result") == alone[2]


def test_help_imports_nothing_heavy():
    program = (
        "import sys; from elute_services.cli import main; main(['--help'], standalone_mode=False); "
        "print({'numpy', 'scipy', 'pandas', 'rdkit', 'h5py', 'sqlalchemy', 'celery', 'fastapi'} & set(sys.modules))"
    )
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert ran.stdout.splitlines()[-1] == "set()"


def test_an_option_that_a_lists_refusal_names_reaches_that_list(elute, tmp_path, lab):
    listed = "name,ri\nМетка,850\n".encode("cp1251")
    (tmp_path / "listed.csv").write_bytes(listed)
    for flag in ("--library", "--candidates"):
        ran = elute("process", "gc.csv", "--ladder", "ladder.csv", flag, "listed.csv", "--encoding", "cp1251", "--json")
        assert lines(ran)[0]["peaks"][0]["candidates"][0]["name"] == "Метка"
    sent = lab.http.post("/runs", files={"file": peak_list(), "candidates": listed}, data={"encoding": "cp1251"})
    assert lab.get(f"/runs/{sent.json()['id']}")["instructions"]["candidates"][0]["name"] == "Метка"
