"""A data folder is used only with its own catalogue, and only a new store is given a new one."""

import shutil

import pytest

from elute_schemas.errors import EluteError
from elute_store.settings import Settings
from elute_store.store import open_store
from tests.lab import Lab
from tests.mishaps import console, contents, furnish, lose_catalogue, records_of
from tests.samples import peak_list


def refusal(data, database_url=None, **options):
    with pytest.raises(EluteError) as caught:
        open_store(Settings(data=data, database_url=database_url, **options))
    return caught.value.code


def test_a_lost_catalogue_stops_every_command_and_reindex_brings_back_all_of_it(lab, tmp_path):
    furnish(lab)
    data, url, backup = lab.store.folder.root, lab.store.settings.database_url, tmp_path / "backup"
    assert console(lab, "backup", backup).exit_code == 0
    before, trail, backed_up = records_of(lab), lab.items("/audit"), contents(backup)

    lose_catalogue(data, url)
    for command in (["backup", backup], ["verify"], ["status"], ["keys", "create", "x", "--role", "admin"]):
        ran = console(lab, *command)
        assert (ran.exit_code, "its catalogue is missing" in ran.stderr) == (1, True)
    assert refusal(data, url) == "no_catalogue"
    assert lab.http.get(f"{lab.url}/readyz").status_code == lab.post_run(peak_list()).status_code == 503
    assert (contents(backup), list(data.glob("catalogue.*"))) == (backed_up, [])

    assert console(lab, "reindex").exit_code == 0
    assert records_of(lab) == before
    assert sorted(lab.items("/audit")[1:], key=str) == sorted(trail, key=str)
    assert console(lab, "backup", backup).exit_code == console(lab, "verify").exit_code == 0


def test_a_shell_without_the_database_url_makes_no_second_catalogue(tmp_path):
    lab = Lab(tmp_path, f"sqlite:///{tmp_path}/elsewhere.sqlite")
    try:
        assert console(lab, "backup", tmp_path / "backup").exit_code == 0
        before = contents(lab.store.folder.root), contents(tmp_path / "backup")
        for command in (["backup", tmp_path / "backup"], ["reindex"], ["restore", tmp_path / "backup"]):
            ran = console(lab, *command, ELUTE_DATABASE_URL=None)
            assert (ran.exit_code, "Set ELUTE_DATABASE_URL" in ran.stderr) == (1, True)
        assert (contents(lab.store.folder.root), contents(tmp_path / "backup")) == before

        moved = f"sqlite:///{tmp_path}/moved.sqlite"
        assert console(lab, "restore", tmp_path / "backup", ELUTE_DATABASE_URL=moved).exit_code == 0
        assert lab.http.get("/me").json()["code"] == "wrong_catalogue", "the catalogue that was replaced is refused"
    finally:
        lab.close()


def test_a_catalogue_is_refused_with_any_folder_but_its_own(make_lab, tmp_path):
    one, other = make_lab(), make_lab()
    url = one.store.settings.database_url or f"sqlite:///{one.store.catalogue.file}"
    console(one, "backup", tmp_path / "backup")
    assert refusal(other.store.folder.root, url) == refusal(tmp_path / "backup", url) == "wrong_catalogue"
    assert refusal(tmp_path / "unmounted", url) == "wrong_data_folder"
    assert console(one, "reindex", "--data", other.store.folder.root, ELUTE_DATABASE_URL=url).exit_code == 1

    store_id = console(one, "status").stdout.split()[1]
    assert refusal(tmp_path / "unmounted", store_id=store_id) == "no_store"
    assert refusal(other.store.folder.root, store_id=store_id) == "wrong_data_folder"
    assert not (tmp_path / "unmounted").exists()

    (one.store.folder.root / "store.jsonl").unlink()
    assert one.http.get("/me").status_code == 503
    assert console(one, "reindex").exit_code == 0
    assert one.get("/me") and other.get("/me")


def test_a_catalogue_put_back_from_an_old_copy_serves_nobody_until_it_has_caught_up(tmp_path):
    data = tmp_path / "data"
    open_store(Settings(data=data)).catalogue.close()
    shutil.copy(data / "catalogue.sqlite", tmp_path / "copy")
    lab = Lab(tmp_path)
    try:
        lab.call("PUT", "/methods/m", {})
        lose_catalogue(data, None)
        shutil.copy(tmp_path / "copy", data / "catalogue.sqlite")
        assert lab.http.get("/methods").json()["code"] == refusal(data) == "old_catalogue"
        assert console(lab, "reindex").exit_code == 0
        assert lab.call("PUT", "/methods/m", {"gc": {"phase": "DB-1"}})["version"] == 2
    finally:
        lab.close()


def test_a_change_whose_writer_died_after_its_commit_still_reaches_the_journal(lab):
    lab.call("PUT", "/methods/m", {})
    entry = lab.store.folder.journal_entry(lab.store.folder.journal_numbers()[-1])
    written = entry.read_bytes()
    entry.unlink()
    lab.upload(peak_list())
    assert entry.read_bytes() == written
