"""What goes wrong with a store, and what its operator then types."""

import hashlib
from contextlib import contextmanager, suppress

import sqlalchemy as sa
from click.testing import CliRunner

from elute_services.cli import main
from tests.harness import eventually
from tests.samples import LADDER, LIBRARY, peak_list


def console(lab, *words, **env):
    """Run an operator's command on a lab's store."""
    own = {"ELUTE_DATA": str(lab.store.folder.root), "ELUTE_DATABASE_URL": lab.store.settings.database_url}
    return CliRunner().invoke(main, [str(word) for word in words], env=own | env, catch_exceptions=False)


def flip_a_bit(path, within=None):
    """In the middle of the file, or in the first byte of the text `within`."""
    content = bytearray(path.read_bytes())
    content[content.index(within) if within else len(content) // 2] ^= 1 if within is None else 8
    path.write_bytes(content)


def lose_catalogue(data, database_url):
    if database_url is None:
        for part in data.glob("catalogue.sqlite*"):
            part.unlink()
        return
    engine = sa.create_engine(database_url, poolclass=sa.NullPool)

    def dropped():
        """It may deadlock with a running service's transaction, and is then tried again."""
        with suppress(sa.exc.OperationalError), engine.begin() as connection:
            connection.exec_driver_sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
            return True

    eventually(dropped, "the catalogue to be dropped")


@contextmanager
def unmounted(data):
    """The data folder is an empty mount point for a while."""
    away = data.rename(data.with_name("away"))
    data.mkdir()
    try:
        yield
    finally:
        data.rmdir()  # This fails if anything was written there.
        away.rename(data)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def metric(site, name):
    lines = site.http.get(f"{site.url}/metrics").text.splitlines()
    return next(float(line.split()[1]) for line in lines if line.startswith(f"{name} "))


def furnish(lab):
    """Give a lab one of every kind of record. Returns the id of its approved run."""
    lab.http.put("/libraries/own", files={"file": LIBRARY}).raise_for_status()
    lab.call("PUT", "/methods/m", {"gc": {"max_candidates": 3}})
    lab.call("PUT", "/methods/old", {})
    lab.call("DELETE", "/methods/old")
    lab.call("PUT", "/instruments/GC-1", {"method": "m"})
    for name in ("nightly", "dropped"):
        lab.call("PUT", f"/schedules/{name}", {"cron": "0 2 * * *"})
    lab.call("DELETE", "/schedules/dropped")
    secret = lab.new_key("GC-1", "instrument")
    lab.new_key("leaver", "analyst")
    lab.call("DELETE", "/keys/leaver")
    lab.process(LADDER, role="ladder", key=secret)
    lab.process(peak_list(50), role="standard", amounts='{"Marker one": 5}', key=secret)
    lab.call("PUT", "/calibrations/markers", {"unit": "mM"})
    run_id = lab.process(peak_list(98765.25), sample="Typo", key=secret)
    lab.post_run(peak_list(98765.25), sample="Typo").raise_for_status()
    lab.call("PATCH", f"/runs/{run_id}", {"sample": "Oil", "reason": "Mistyped"})
    lab.call(
        "POST", f"/runs/{run_id}/reviews", {"action": "confirm", "peak": 0, "name": "Marker one", "reason": "Seen"}
    )
    lab.call("POST", f"/runs/{run_id}/approval", {"reason": "Reported"})
    return run_id


def records_of(lab):
    """All that the API tells of a lab, but for the audit trail."""
    lists = ("runs", "keys", "methods", "methods/old/versions", "libraries", "calibrations", "instruments", "schedules")
    found = {
        name: lab.get(f"/{name}") for name in (*lists, "libraries/confirmed", "libraries/own", "calibrations/markers")
    }
    for run in found["runs"]["items"]:
        for part in ("result", "versions", "reviews", "corrections", "approved"):
            found[run["id"], part] = lab.http.get(f"/runs/{run['id']}/{part}").content
        found[run["id"], "identifications"] = lab.items("/identifications", run=run["id"])
    return found
