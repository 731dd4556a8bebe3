import subprocess
from contextlib import suppress

import pytest

from tests.harness import eventually
from tests.samples import hplc_run, peak_list


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    try:
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", disk], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("a small file system cannot be mounted here, which needs root on Linux")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def fill(disk, leaving=0):
    with suppress(OSError), (disk / "filler").open("wb", buffering=0) as filler:
        while True:
            filler.write(bytes(4096))
    with (disk / "filler").open("r+b") as filler:
        filler.truncate(filler.seek(0, 2) - leaving)


def test_a_full_disk_refuses_uploads_whole_and_holds_jobs_until_there_is_room(small_disk, make_installation):
    site = make_installation(data=small_disk / "data")
    site.broker()
    site.api()
    waiting = site.upload(hplc_run())

    def stored():
        return sorted(path for path in small_disk.glob("data/*/**/*") if path.is_file())

    before = stored()
    # No room at all; then room for the original but not for its HDF5 file.
    for leaving in (0, 8192):
        fill(small_disk, leaving)
        response = site.post_run(peak_list())
        assert (response.status_code, response.json()["code"]) == (507, "disk_full")
        assert stored() == before

    site.worker()
    site.scheduler()
    eventually(lambda: any("disk is full" in entry.get("reason", "") for entry in site.log_entries()), "a refusal")
    assert site.get(f"/runs/{waiting}")["status"] in ("queued", "running")
    (small_disk / "filler").unlink()
    for run_id in (waiting, site.upload(peak_list())):
        assert site.settled(run_id)["latest_version"] == 1
    assert site.elute("verify").returncode == 0


def test_the_reserve_is_kept(make_lab):
    lab = make_lab(min_free_mb=1e12)
    response = lab.post_run(peak_list())
    assert response.status_code == 507
    assert "kept in reserve" in response.json()["detail"]
    assert lab.store.folder.run_ids() == []
