"""Runs and approvals sent to `elute serve` amid kills, outages and damage. None may be lost, altered or doubled.

python -m benchmarks.service_soak [RUNS]
"""

import hashlib
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import cycle
from subprocess import Popen

import httpx
import psutil

from elute_schemas.errors import EluteError
from elute_store.settings import Settings
from elute_store.store import open_store
from elute_store.upkeep.backup import back_up
from elute_store.upkeep.reindex import reindex
from elute_store.upkeep.restore import restore
from tests.harness import Installation, alive, eventually, family, new_database
from tests.mishaps import flip_a_bit, lose_catalogue, unmounted
from tests.samples import hplc_run, peak_list

VICTIMS = ("worker child", "worker", "api", "scheduler", "broker", "serve")
PAUSE_S = (1, 5)
LEASE_S = 6
HPLC_EVERY = 25  # The other runs are peak lists, which cost a hundredth as much and are stored in the same way.
APPROVE_EVERY = 5


def persist(request) -> httpx.Response:
    """As an instrument would: again and again until it succeeds."""
    while True:
        with suppress(httpx.TransportError):
            if (response := request()).is_success:
                return response
        time.sleep(0.3)


def send(site: Installation, number: int) -> tuple[str, str]:
    content = hplc_run(number) if number % HPLC_EVERY == 0 else peak_list(number)
    response = persist(lambda: site.post_run(content, sample=f"Run {number}"))
    time.sleep(0.5)  # Spread the uploads, so that faults fall on them too.
    return response.json()["id"], hashlib.sha256(content).hexdigest()


def approve_as_they_come(site: Installation, accepted: dict[str, str], stop: threading.Event) -> dict[str, bytes]:
    """Correct and approve some runs, and return what was approved of each."""
    approved: dict[str, bytes] = {}
    while not stop.wait(0.5):
        for route in [f"/runs/{run_id}" for run_id in list(accepted)[::APPROVE_EVERY]][len(approved) :]:
            if persist(lambda route=route: site.http.get(route)).json()["status"] != "done":
                break
            persist(lambda route=route: site.http.patch(route, json={"instrument": "Corrected", "reason": "Soak"}))
            persist(lambda route=route: site.http.post(f"{route}/approval", json={"reason": "Soak"}))
            approved[route] = persist(lambda route=route: site.http.get(f"{route}/approved")).content
    return approved


class Operator:
    """Each of `MISHAPS` is a method, which brings it about and puts it right as the operator's guide says."""

    MISHAPS = ("unmount", "lock_catalogue", "lose_catalogue", "damage_files", "damage_run_file")

    def __init__(self, site: Installation, rng: random.Random) -> None:
        self.site, self.rng, self.backup = site, rng, site.folder / "backup"
        self.settings = Settings(data=site.data, database_url=site.env["ELUTE_DATABASE_URL"])
        self.amiss: list[str] = []

    def run(self, command, *arguments, mend=False):
        store = open_store(self.settings, create=False, mend=mend)
        with closing(store.catalogue):
            self.amiss += command(store, *arguments, "soak").problems

    def unmount(self) -> None:
        with unmounted(self.site.data):
            time.sleep(LEASE_S + 1)

    def lock_catalogue(self) -> None:
        with closing(open_store(self.settings).catalogue) as catalogue, catalogue.write():
            time.sleep(LEASE_S + 1)

    def lose_catalogue(self) -> None:
        url = self.settings.database_url
        lose_catalogue(self.site.folder, None if url.startswith("sqlite") else url)
        with suppress(EluteError):
            self.run(back_up, self.backup)
            self.amiss.append("A store with no catalogue was backed up.")
        self.run(reindex, mend=True)

    def damage_files(self) -> None:
        self.run(reindex, mend=True)  # This mends any run.h5 that the scrub has not come to.
        self.run(back_up, self.backup)
        for pattern in ("runs/*/*/raw", "runs/*/*/result-1.h5", "journal/0*/*", "journal/bodies/*"):
            for copy in self.rng.sample(found := sorted(self.backup.glob(pattern)), min(len(found), 1)):
                flip_a_bit(self.site.data / copy.relative_to(self.backup))
                if pattern.startswith("runs"):
                    with suppress(httpx.TransportError):
                        part = "raw" if copy.name == "raw" else "result"
                        if self.site.http.get(f"/runs/{copy.parent.name}/{part}").is_success:
                            self.amiss.append(f"A damaged {copy.name} was served.")
        self.run(restore, self.backup, mend=True)

    def damage_run_file(self) -> None:
        """The newest, which a job may be about to read. It is left to the service."""
        for path in sorted(self.site.data.glob("runs/*/*/run.h5"), key=lambda path: path.stat().st_mtime)[-1:]:
            flip_a_bit(path)


def find(serve: Popen[bytes], victim: str) -> list[psutil.Process]:
    word = {"worker child": "worker", "broker": "valkey-server"}.get(victim, victim)
    with suppress(psutil.NoSuchProcess):
        parts = [part for part in psutil.Process(serve.pid).children() if word in (*part.cmdline(), part.name())]
        if victim == "worker child":
            return [child for part in parts for child in part.children() if child.name() != "sh"]
        return parts
    return []


def bring_faults(operator: Operator, serve: Popen[bytes], stop: threading.Event) -> Counter[str]:
    """Each kind in turn, in a random order."""
    rng, faults = operator.rng, Counter[str]()
    kinds = [*VICTIMS, *VICTIMS[:-1], *Operator.MISHAPS]
    for kind in cycle(rng.sample(kinds, len(kinds))):
        if stop.wait(rng.uniform(*PAUSE_S)):
            break
        if kind in Operator.MISHAPS:
            getattr(operator, kind)()
        elif kind == "serve":
            parts = family(serve)
            serve.kill()
            eventually(lambda parts=parts: not alive(parts), "every part to end")
            serve = operator.site.serve(workers=2)
        elif found := find(serve, kind):
            with suppress(psutil.NoSuchProcess):
                rng.choice(found).kill()
        else:
            continue
        faults[kind] += 1
        eventually(lambda: stop.is_set() or made_progress(operator.site), "a job to end", seconds=300)
    return faults


def made_progress(site: Installation) -> bool:
    """Whether a job ends within a second. The next fault waits for that, so that it falls on a service at work."""
    before = site.log.read_text().count('"Job done"')
    time.sleep(1)
    return site.log.read_text().count('"Job done"') > before


def soak(site: Installation, count: int) -> int:
    # The catalogue is kept off the volume, as it is on several machines.
    site.env.setdefault("ELUTE_DATABASE_URL", f"sqlite:///{site.folder}/catalogue.sqlite")
    stop, operator, accepted = threading.Event(), Operator(site, random.Random(0)), {}
    with ThreadPoolExecutor(2) as senders, ThreadPoolExecutor(2) as others:
        trouble = others.submit(bring_faults, operator, site.serve(workers=2), stop)
        approver = others.submit(approve_as_they_come, site, accepted, stop)
        try:
            for run_id, sha256 in senders.map(lambda number: send(site, number), range(count)):
                accepted[run_id] = sha256
            while persist(lambda: site.http.get("/runs", params={"status": "queued", "limit": 1})).json()["items"]:
                time.sleep(1)
        finally:
            stop.set()
        faults, approved = trouble.result(), approver.result()
    persist(lambda: site.http.get("/me"))
    eventually(lambda: not any(run["pending"] for run in site.items("/runs", limit=1000)), seconds=900)
    eventually(lambda: site.elute("verify").returncode == 0, "the scrub to mend what is left", seconds=300)
    runs = {run["id"]: run for run in site.items("/runs", limit=1000)}
    intact = [i for i in runs if hashlib.sha256(site.http.get(f"/runs/{i}/raw").content).hexdigest() == accepted.get(i)]
    wrong = {
        "lost or altered": count - len(intact),
        "doubled runs": len(runs) - len({run["sample"] for run in runs.values()}),
        "without exactly one result": sum(run["latest_version"] != 1 for run in runs.values()),
        "approvals lost or altered": sum(site.http.get(f"{r}/approved").content != c for r, c in approved.items()),
        "corrections lost": sum(site.get(route)["instrument"] != "Corrected" for route in approved),
        "problems": operator.amiss,
    }
    entries = site.log_entries()
    repeated = sum(entry["message"] == "Job started" and entry["attempt"] > 1 for entry in entries)
    postponed = sum(entry["message"] == "Job postponed" for entry in entries)
    print(f"{count} runs, {len(approved)} approvals, {faults.total()} faults {dict(faults)}")
    print(f"{repeated} jobs started again, {postponed} postponed")
    print(dict(Counter(run["status"] for run in runs.values())), wrong)
    return int(any(wrong.values()))


def main(count: int) -> int:
    with (
        tempfile.TemporaryDirectory() as folder,
        new_database() as url,
        closing(Installation(folder, url, lease_seconds=LEASE_S, scrub_hours=0.005)) as site,
    ):
        return soak(site, count)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 400))
