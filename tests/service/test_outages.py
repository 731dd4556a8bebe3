"""Real processes, through an operator's mishaps. No run fails, no attempt is used, and nothing is written amiss."""

import struct
import sys
from pathlib import Path

from elute_store.catalogue import tables
from elute_store.settings import Settings
from elute_store.store import open_store
from tests.harness import eventually
from tests.mishaps import flip_a_bit, lose_catalogue, metric, unmounted
from tests.samples import peak_list


def test_a_service_goes_on_through_an_unmounted_volume_damage_a_lost_catalogue_and_an_upgrade(
    make_installation, tmp_path
):
    site = make_installation(scrub_hours=1e-6)
    url = site.env.setdefault("ELUTE_DATABASE_URL", f"sqlite:///{tmp_path}/catalogue.sqlite")  # Not on the volume.
    (site.folder / "faults").touch()
    site.broker()
    site.start(sys.executable, Path(__file__).with_name("faulty_worker.py"), "--workers", 1)
    site.scheduler()
    site.api()

    def logged(words):
        eventually(lambda: any(words in entry.get("reason", "") for entry in site.log_entries()), words)

    def ready():
        return site.http.get(f"{site.url}/readyz").status_code == 200

    run_ids = [site.upload(peak_list(98765.25), "slow"), *(site.upload(peak_list(area)) for area in range(4))]
    eventually((site.folder / "slow.pid").exists, "the first job to start")
    with unmounted(site.data):
        assert (ready(), site.post_run(peak_list(9)).status_code) == (False, 503)
        (site.folder / "faults").unlink()
        eventually(lambda: any(entry["message"] == "Job postponed" for entry in site.log_entries()), "the job's end")
    assert {site.settled(run_id)["latest_version"] for run_id in run_ids} == {1}
    assert {entry["attempt"] for entry in site.log_entries() if entry["message"] == "Job started"} == {1}
    assert metric(site, "elute_damage_found_total") == 0

    (parsed,) = site.data.glob(f"runs/*/{run_ids[0]}/run.h5")
    written = parsed.read_bytes()
    flip_a_bit(parsed, within=struct.pack("<d", 98765.25)[4:])
    logged("was built again")
    assert parsed.read_bytes() == written

    site.call("POST", f"/runs/{run_ids[0]}/approval", {"reason": "Reported"})
    before = site.items("/runs"), site.get(f"/runs/{run_ids[0]}/approved")
    lose_catalogue(tmp_path, None if url.startswith("sqlite") else url)
    assert not ready()
    assert site.elute("reindex").returncode == 0
    assert (site.items("/runs"), site.get(f"/runs/{run_ids[0]}/approved")) == before
    assert site.settled(site.upload(peak_list(9)))["status"] == "done"

    store = open_store(Settings(data=site.data, database_url=url))
    with store.catalogue.write() as tx:
        tx.execute(tables.algorithms.update().values(version=tables.algorithms.c.version + 1))
    left = site.upload(peak_list(10))
    logged("this worker leaves them")
    assert site.get(f"/runs/{left}")["status"] == "queued"
    with store.catalogue.write() as tx:
        tx.execute(tables.catalogue_format.update().values(version=tables.catalogue_format.c.version + 1))
    store.catalogue.close()
    assert (ready(), site.post_run(peak_list(11)).json()["code"]) == (False, "newer_format")
    logged("Upgrade elute")
