import pytest

from elute import cache, formats
from elute_schemas.reading import NO_OPTIONS
from elute_services.local_libraries import ready_library


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ELUTE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "_folder", None)
    cache.use_cache()
    return tmp_path / "cache"


def test_a_library_is_read_again_only_if_it_or_the_cache_has_changed(folder, tmp_path, monkeypatch):
    path, reads, read = tmp_path / "lab.csv", [], formats.read_library
    monkeypatch.setattr(formats, "read_library", lambda *given: reads.append(1) or read(*given))
    path.write_text("name,ri\nour standard,1210\n")
    first = ready_library(path, NO_OPTIONS)
    assert (ready_library(path, NO_OPTIONS), len(reads)) == (first, 1)
    next(folder.iterdir()).write_text('{"name": "cut sh')
    assert (ready_library(path, NO_OPTIONS), len(reads)) == (first, 2)
    path.write_text("name,ri\nour standard,1211\n")
    assert ready_library(path, NO_OPTIONS).entries[0].retention_index == 1211


def test_a_cache_that_cannot_be_written_costs_only_time(folder):
    folder.write_text("a file in the folder's place")
    cache.keep(b"{}", "key")
    assert cache.recall("key") is None


def test_the_cache_is_bounded(folder, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 25)
    for key in range(5):
        cache.keep(b"0123456789", key)
    assert len(list(folder.iterdir())) == 2
