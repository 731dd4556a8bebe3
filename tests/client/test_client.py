import json
import pickle
import subprocess
import sys
from datetime import UTC, date, datetime

import httpx
import pytest

from elute_schemas.errors import EluteError, InputError
from elute_schemas.identifications import IdentificationFilter
from elute_schemas.reading import ReadOptions
from elute_schemas.reprocessing import Reprocessing
from elute_schemas.runs import Description, Instructions, RunFilter
from elute_services.client import Client, ServiceError, UnavailableError, connection, keywords
from tests.client.rig import AS_ON_WINDOWS, problem
from tests.harness import KEY, free_port
from tests.samples import TIMES_MIN, hplc_run, peak_list
from tests.traces.made_up import alkanes, as_npz


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(connection, "time", type("", (), {"sleep": taken.append, "monotonic": lambda: sum(taken)}))
    return taken


def test_the_keywords_are_those_of_the_contracts():
    assert keywords.RunFilters.__annotations__.keys() == RunFilter.model_fields.keys()
    assert keywords.IdentificationFilters.__annotations__.keys() == IdentificationFilter.model_fields.keys()
    fields = {*Description.model_fields, *Instructions.model_fields, *ReadOptions.model_fields}
    assert keywords.UploadFields.__annotations__.keys() == fields - {"windows"}


def test_runs_are_filtered_and_paged(client, stocked, monkeypatch):
    monkeypatch.setattr(connection, "_PAGE_ITEMS", 2)
    monkeypatch.setattr(connection, "_IDS_A_REQUEST", 1)
    runs = client.runs()
    assert list(runs["id"]) == [run["id"] for run in stocked.items("/runs")]
    assert [len(client.runs(limit=limit)) for limit in (0, 1, 2, 3, 9)] == [0, 1, 2, 3, 3]
    assert list(client.runs(since=date(2024, 1, 15), until=datetime(2024, 3, 1, tzinfo=UTC))["id"]) == [stocked.gc]
    assert list(client.runs(ids=runs["id"][::-1])["id"]) == list(runs["id"])
    assert list(client.runs(ids=stocked.gc)["id"]) == [stocked.gc]
    with pytest.raises(ServiceError, match="smaple: no such field"):
        client.runs(smaple="B")


def test_an_empty_table_has_the_columns_and_types_of_a_full_one(client):
    for full, empty in [
        (client.runs(), client.runs(ids=[])),
        (client.identifications(), client.identifications(run="x")),
    ]:
        assert len(full) > len(empty) == 0
        assert list(empty.columns) == list(full.columns)
        for table in (full, empty):
            assert (str(table["acquired_at"].dtype), str(table["version"].dtype)) == ("datetime64[us, UTC]", "Int64")


def test_a_gc_result_as_tables(client, stocked):
    peaks, candidates = client.peaks(stocked.gc), client.candidates(stocked.gc)
    assert list(peaks["retention_index"]) == pytest.approx([850, 1050])
    assert list(peaks["name"]) == list(candidates[candidates["rank"] == 1]["name"]) == ["Marker one", "Marker two"]
    assert list(client.identifications(name="marker", min_index=1000, confirmed=False)["name"]) == ["Marker two"]
    assert list(client.versions(stocked.gc)["current"]) == [True]
    with pytest.raises(InputError, match="no spectra"):
        client.spectra(stocked.gc)
    with pytest.raises(ServiceError, match="not 2") as caught:
        client.peaks(stocked.gc, version=2)
    assert (pickle.loads(pickle.dumps(caught.value)).status, caught.value.code) == (404, "no_such_version")


def test_an_hplc_result_as_tables(client, stocked):
    peaks, spectra = client.peaks(stocked.hplc), client.spectra(stocked.hplc)
    components = stocked.get(f"/runs/{stocked.hplc}/result")["components"]
    assert list(peaks["retention_time_min"]) == pytest.approx(TIMES_MIN, abs=0.02)
    assert list(peaks["area"]) == [component["area"] for component in components]
    assert list(spectra[1]) == components[1]["spectrum"]
    assert peaks["probability"].isna().all()
    assert list(spectra.columns) == list(peaks["peak"])
    assert list(spectra.index) == client.result(stocked.hplc).wavelengths_nm


def test_a_failed_prediction_keeps_its_row(client):
    table = client.predict(["C1CC", "CCCCCCCCCC"], model="edge-m")
    assert list(table["source"]) == ["C1CC", "CCCCCCCCCC"]
    assert list(table["error"].isna()) == list(table["retention_index"].notna()) == [False, True]


def test_a_download_is_whole_or_leaves_the_target_alone(client, relay, stocked, tmp_path, pauses):
    target = client.download(stocked.gc, "raw", tmp_path / "run.csv")
    assert target.read_bytes() == peak_list()
    relay.meddle = lambda request, forward: httpx.Response(200, content=b"half", headers={"content-length": "9"})
    with pytest.raises(UnavailableError):
        client.download(stocked.gc, "result.csv", target)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [peak_list()]
    with pytest.raises(InputError, match="cannot be written"):
        client.download(stocked.gc, "raw", target / "no" / "folder")


def test_a_newer_services_fields_are_tolerated_at_every_depth(client, relay, stocked):
    def add_fields(request, forward):
        return httpx.Response(200, json=json.loads(forward().text, object_hook=lambda fields: {**fields, "novel": 1}))

    result = client.result(stocked.hplc)
    started = stocked.call("POST", "/reprocessings", {"dry_run": True})
    started["selection"]["filter"]["novel"] = 1
    assert connection.parse(Reprocessing, started).total == 3
    relay.meddle = add_fields
    assert client.result(stocked.hplc) == result
    assert client.wait(stocked.gc).status == "done"
    for table in (client.runs(), client.peaks(stocked.gc), client.candidates(stocked.gc), client.identifications()):
        assert (table.columns[-1], set(table["novel"])) == ("novel", {1})


def test_a_trace_is_uploaded_with_its_edits(lab, relay, tmp_path):
    (path := tmp_path / "trace.npz").write_bytes(as_npz(alkanes()))
    relay.target = lab
    with Client(relay.url, KEY) as client:
        receipt = client.upload(path, edits=[{"action": "delete", "time_min": 3.0, "reason": "Carry-over"}])
        lab.work()
        assert [edit.reason for edit in client.result(receipt.id).edits] == ["Carry-over"]


def test_an_upload_is_repeated_whole_with_growing_pauses(lab, relay, tmp_path, pauses):
    (path := tmp_path / "run.csv").write_bytes(peak_list())
    relay.target = lab
    relay.answer_posts(None, problem(500), problem(507), problem(429, **{"Retry-After": "20"}))
    with Client(relay.url, KEY) as client:
        receipt = client.upload(path, acquired_at=datetime(2024, 5, 1, tzinfo=UTC), amounts={"a": 1})
        assert pauses == sorted(pauses)
        assert (len(pauses), pauses[-1]) == (4, 20)
        assert lab.http.get(f"/runs/{receipt.id}/raw").content == peak_list()
        with pytest.raises(EluteError, match="is stored, but not processed"):
            client.wait(receipt.id, timeout_s=0)
        with pytest.raises(InputError, match="No such file"):
            client.upload(tmp_path / "missing.csv")


def test_a_request_that_may_have_been_carried_out_is_not_repeated(client, relay, pauses):
    relay.answer_posts(problem(429), None)
    with pytest.raises(UnavailableError, match="may have done what was asked"):
        client.request("POST", "/reprocessings", body={"dry_run": True})
    assert len(relay.requests) == 2


def test_an_outage_ends_in_an_error_after_the_time_allowed(pauses):
    with Client(url := f"http://127.0.0.1:{free_port()}", KEY, retry_s=60) as client:
        with pytest.raises(UnavailableError, match=url):
            client.runs()
        assert KEY not in repr(client)
    assert sum(pauses) == pytest.approx(60)


def test_an_answer_that_is_not_elutes_is_named(client, relay):
    relay.meddle = lambda request, forward: httpx.Response(301, headers={"location": "/sign-in"})
    with pytest.raises(ServiceError, match="pointing to /sign-in, and not as elute does"):
        client.runs()


def test_the_address_and_key_are_checked_and_come_from_the_environment(stocked, monkeypatch):
    monkeypatch.setenv("ELUTE_URL", f"{stocked.url}/api/v1/")
    monkeypatch.setenv("ELUTE_API_KEY", f"{KEY}\r\n")
    with Client() as client:
        assert client.request("get", "me")["role"] == "admin"
        with pytest.raises(ServiceError, match=r"no run 'a\?b#c'"):
            client.result("a?b#c")
        with pytest.raises(InputError, match="only dots"):
            client.result("..")
    for url in ("127.0.0.1:8000", "ftp://127.0.0.1", "http://", "http://127.0.0.1:port", "http://a:b@127.0.0.1"):
        with pytest.raises(InputError, match="must look like"):
            Client(url)
    for key in (" ", "“key”"):
        with pytest.raises(InputError, match="key"):
            Client(key=key)


def test_push_the_client_and_elute_process_need_no_unix_only_module(stocked, tmp_path):
    (path := tmp_path / "run.npz").write_bytes(hplc_run())
    script = f"""{AS_ON_WINDOWS}
from elute_services.cli import main
from elute_services.client import Client
options = ["--sample", "B", "--acquired-at", "2024-03-01", "--url", {stocked.url!r}, "--key", {KEY!r}]
try:
    main(["push", {str(path)!r}, "--json", *options])
except SystemExit:
    assert not {{"numpy", "pandas", "sqlalchemy", "fastapi"}} & sys.modules.keys()
print(len(Client({stocked.url!r}, {KEY!r}).peaks({stocked.hplc!r})), flush=True)
main(["process", {str(path)!r}, "--json"])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    pushed, remote, local = map(json.loads, done.stdout.splitlines())
    assert pushed["id"] == stocked.hplc
    assert remote == len(local["components"]) == 2
