"""One installation's record: its data folder and its catalogue."""

from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa

from elute_schemas.errors import EluteError, NotFoundError
from elute_store.catalogue.connection import Catalogue
from elute_store.files.durable import make_folder
from elute_store.files.folder import DataFolder
from elute_store.settings import Settings

CATALOGUE_FILE = "catalogue.sqlite"


@dataclass(frozen=True)
class Store:
    """What the functions of this package work on."""

    settings: Settings
    folder: DataFolder
    catalogue: Catalogue


def open_store(settings: Settings, *, create: bool = True) -> Store:
    """Open the store, migrating it where it is older. Without `create`, a mistyped folder is an error."""
    root = settings.data.expanduser().resolve()
    if not create and not (root / "runs").is_dir() and not (root / CATALOGUE_FILE).exists():
        raise NotFoundError("no_store", f"{root} holds no elute data. Pass --data, or set ELUTE_DATA.")
    try:
        make_folder(root / "runs")
    except OSError as error:
        raise EluteError("bad_data_folder", f"The data folder {root} cannot be made: {error.strerror}.") from error
    catalogue = Catalogue(settings.database_url or sqlite_url(root / CATALOGUE_FILE))
    catalogue.migrate()
    return Store(settings, DataFolder(root), catalogue)


def sqlite_url(path: Path) -> str:
    return sa.URL.create("sqlite", database=str(path)).render_as_string()
