"""Stored data opens, whole, in every later release; and a newer store is refused."""

import json
import zipfile
from pathlib import Path

import h5py
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from elute_schemas.errors import EluteError
from elute_store.catalogue import tables
from elute_store.store import open_store
from elute_store.upkeep.backup import restore
from elute_store.upkeep.reindex import reindex
from elute_store.upkeep.verify import verify
from tests.lab import Lab
from tests.samples import peak_list

# Simulated data, as the first release stored it, with what the API then answered. Never regenerate it.
FORMAT_1 = Path(__file__).with_name("format_1.zip")


def holds(now, then):
    """Later releases may add fields, but may not lose or change one."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.fixture
def unpacked(tmp_path):
    zipfile.ZipFile(FORMAT_1).extractall(tmp_path / "old")
    return tmp_path / "old"


def assert_answers_as_before(lab, unpacked, but=()):
    answers = json.loads((unpacked / "answers.json").read_text(encoding="utf-8"))
    assert [
        path for path, then in answers.items() if path not in but and not holds(lab.http.get(path).json(), then)
    ] == []
    assert verify(lab.store).problems == []


def test_a_store_of_format_1_opens_whole_and_goes_on_working(unpacked):
    lab = Lab(unpacked)
    try:
        assert_answers_as_before(lab, unpacked)
        assert lab.post_run(peak_list(), sample="No ladder").status_code == 200, "a repeat must keep its id"
        assert reindex(lab.store, "test").problems == []
        started = lab.call("POST", "/reprocessings", {})
        lab.work()
        finished = lab.get(f"/reprocessings/{started['id']}")
        assert (finished["done"], finished["failed"]) == (finished["total"] - 1, 1)  # One had failed then, too.
    finally:
        lab.close()


def test_a_backup_of_format_1_restores(lab, unpacked):
    assert restore(lab.store, unpacked / "data", "test").problems == []
    assert_answers_as_before(lab, unpacked, but=("/keys", "/audit", "/reprocessings", "/identifications"))


def test_the_migrations_build_the_tables_that_the_code_expects(lab):
    but_search_index = {"include_name": lambda name, *_: not str(name).startswith("run_search")}
    with lab.store.catalogue.read() as tx:
        assert compare_metadata(MigrationContext.configure(tx.connection, opts=but_search_index), tables.metadata) == []


def test_newer_formats_are_refused(lab):
    run_id = lab.process(peak_list())
    with h5py.File(lab.store.folder.result(run_id, 1), "r+") as file:
        file.attrs["elute_format"] += 1
    assert "Upgrade elute" in lab.http.get(f"/runs/{run_id}/result").json()["detail"]
    with lab.store.catalogue.write() as tx:
        tx.execute(tables.catalogue_format.update().values(version=tables.catalogue_format.c.version + 1))
    with pytest.raises(EluteError, match="Upgrade elute"):
        open_store(lab.store.settings)
