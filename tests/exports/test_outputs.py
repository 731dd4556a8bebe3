import base64
import csv
import hashlib
import io
import json
import re
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import h5py
import openpyxl
import pytest
from click.testing import CliRunner

from elute_services.cli import main
from tests.samples import LADDER, LIBRARY, hplc_run, peak_list


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    def plots(self):
        assert all(address.startswith("data:") for address in self.addresses)
        return [
            ElementTree.fromstring(base64.b64decode(a.partition(",")[2])) for a in self.addresses if "svg" in a[:20]
        ]


def rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def process(*words):
    return CliRunner().invoke(main, ["process", *map(str, words)], catch_exceptions=False)


def test_every_output_holds_the_same_result(tmp_path):
    (tmp_path / "lc.npz").write_bytes(hplc_run())
    result = json.loads(process(tmp_path / "lc.npz", "--json", "--out", out := tmp_path / "new/out").stdout)
    areas = [component["area"] for component in result["components"]]
    assert json.loads((out / "lc.json").read_bytes()) == result
    assert [float(row["area"]) for row in rows((out / "lc.csv").read_bytes())] == areas
    with h5py.File(out / "lc.h5") as file:
        assert (file["components/area"][()].tolist(), "run" in file) == (areas, True)
    book = openpyxl.load_workbook(out / "lc.xlsx")
    assert [cell.value for cell in book["Components"]["E"][1:]] == pytest.approx(areas)
    assert [cell.value for cell in book["Spectra"]["C"][1:]] == pytest.approx(result["components"][1]["spectrum"])
    page = Page((out / "lc.html").read_text(encoding="utf-8"))
    assert f"{result['components'][0]['reported_area']:.1f} ±" in page.text
    assert len(page.plots()) == 1 + len({component["window"] for component in result["components"]})
    assert len(list(out.iterdir())) == 5


@pytest.mark.parametrize("content", [hplc_run(blank=True), b"RT (min),Name\n3,limonene\n"], ids=["blank", "no areas"])
def test_a_bare_run_has_a_report_too_and_its_file_is_not_replaced(tmp_path, content):
    (source := tmp_path / "run.csv").write_bytes(content)
    (method := tmp_path / "no-components.toml").write_text("[hplc]\nmin_signal_to_noise = 1e6")
    assert process(source, "--method", method, "--out", tmp_path).exit_code == 0
    assert source.read_bytes() == content
    assert len(Page((tmp_path / "run.result.html").read_text(encoding="utf-8")).plots()) == 1


def test_a_file_that_cannot_be_written_is_named_and_leaves_no_part(tmp_path):
    (tmp_path / "gc.csv").write_bytes(peak_list())
    (tmp_path / "out/gc.json").mkdir(parents=True)
    ran = process(tmp_path / "gc.csv", "--out", tmp_path / "out")
    assert (ran.exit_code, "gc.json could not be written" in ran.stderr) == (1, True)
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["gc.json"]


def test_work_on_files_imports_no_server_or_database():
    program = (
        "import sys, elute.amounts.listings, elute_services.exports, elute_services.cli.amount_display; "
        "print({'sqlalchemy', 'celery', 'fastapi', 'starlette', 'alembic'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "set()\n"


def test_the_service_shows_reviews_and_the_approval_of_the_version_asked_for(lab):
    assert lab.http.put("/libraries/own", files={"file": ("own.csv", LIBRARY)}).is_success
    run = lab.process(peak_list(), sample="=1+1<script>", ladder=lab.upload(LADDER, role="ladder"))
    review = {"peak": 0, "action": "confirm", "name": "Marker one", "reason": "<b>spiked</b>"}
    lab.call("POST", f"/runs/{run}/reviews", review)
    lab.call("POST", f"/runs/{run}/reviews", review | {"peak": 1, "action": "reject", "name": "Marker two"})
    approval = lab.call("POST", f"/runs/{run}/approval", {"reason": "checked"})
    lab.call("POST", "/reprocessings", {"filter": {"ids": [run]}})
    lab.work()

    def export(name, **query):
        return lab.http.get(f"/runs/{run}/{name}", params=query)

    first, second = rows(export("result.csv").content)
    assert (first["sample"], first["name"], first["review"]) == ("'=1+1<script>", "Marker one", "confirmed")
    assert (first["version"], first["approved_by"], first["retention_index"]) == ("1", approval["by"], "850.0")
    assert (second["name"], second["candidate"] != "Marker two") == ("", True)
    assert rows(export("result.csv", version=2).content)[0]["approved_by"] == ""
    book = openpyxl.load_workbook(io.BytesIO(export("result.xlsx").content))
    assert [cell.value for cell in book["Reviews"]["D"][1:]] == ["confirm", "reject", "approve"]

    report = export("report.html")
    page = Page(report.text)
    assert (len(page.plots()), page.tags & {"script", "b"}) == (2, set())
    for words in ("=1+1<script>", "<b>spiked</b>", "Marker two rejected", f"Approved by {approval['by']}"):
        assert words in page.text
    assert "<" not in report.headers["Content-Disposition"]
    style = re.search("<style>(.*)</style>", report.text, re.DOTALL)[1]
    assert (
        base64.b64encode(hashlib.sha256(style.encode()).digest()).decode() in report.headers["Content-Security-Policy"]
    )
    assert "Not approved. This is version 2" in export("report.html", version=2).text

    lab.call("POST", f"/runs/{run}/approval", {"action": "withdraw", "reason": "doubt"})
    assert rows(export("result.csv", version=1).content)[0]["approved_by"] == ""
    assert export("result.xlsx", version=3).status_code == 404


def test_a_stored_hplc_run_has_a_report_once_it_has_a_result(lab):
    run = lab.upload(hplc_run())
    assert lab.http.get(f"/runs/{run}/report.html").status_code == 409
    lab.work()
    assert len(Page(lab.http.get(f"/runs/{run}/report.html").text).plots()) >= 2
