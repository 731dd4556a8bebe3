"""`elute serve`, and its parts one by one."""

import os
import socket
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from elute_schemas.errors import EluteError
from elute_services.cli.options import data_option

if TYPE_CHECKING:
    from elute_store.settings import Settings
    from elute_store.store import Store

_MOST_DEFAULT_WORKERS = 8  # Each holds the science in memory, so a large machine does not start dozens unasked.

_host = click.option("--host", envvar="ELUTE_HOST", default="127.0.0.1", show_default=True, help="Where to listen.")
_port = click.option(
    "--port", envvar="ELUTE_PORT", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0: any free."
)
_workers = click.option(
    "--workers",
    envvar="ELUTE_WORKERS",
    type=click.IntRange(1),
    default=min(os.cpu_count() or 1, _MOST_DEFAULT_WORKERS),
    help=f"Runs processed at once.  [default: the cores, up to {_MOST_DEFAULT_WORKERS}]",
)


@click.command()
@data_option
@_host
@_port
@_workers
@click.option(
    "--demo",
    is_flag=True,
    help="Load simulated runs, by default into ./elute-demo. Each start replaces the first admin key.",
)
def serve(data: Path | None, host: str, port: int, workers: int, demo: bool) -> None:
    """Run the whole service: API, worker, scheduler and broker."""
    if demo and not data and not os.environ.get("ELUTE_DATA"):
        data = Path("elute-demo")  # Apart, so that simulated runs and libraries never join a lab's own by accident.
    if demo:
        os.environ.setdefault("ELUTE_LOG_LEVEL", "warning")  # Or its jobs scroll the key off the screen.
    settings = _settings(data, "serve")
    from elute_services.serving.listening import bind, url_of
    from elute_services.serving.service import run_service
    from elute_store.store import open_store

    with bind(host, port) as listener:
        store = open_store(settings)
        key_line = _provide_key(store, always_new=demo)
        if demo:
            from elute_services.serving.demo import load_demo

            load_demo(store)
        store.catalogue.close()
        lines = [f"elute is ready at {url_of(listener)}", key_line, f"Data: {store.folder.root}", "Ctrl-C stops it."]
        run_service(store, listener, workers, on_ready=lambda: click.echo("\n  ".join(lines)))


@click.command()
@data_option
@_host
@_port
@click.option("--fd", type=int, hidden=True, help="A socket that `elute serve` has bound.")
def api(data: Path | None, host: str, port: int, fd: int | None) -> None:
    """Run the API and the web page alone."""
    settings = _settings(data, "api")
    from elute_services.api.app import create_app, run_api
    from elute_services.serving.listening import bind, url_of
    from elute_store.store import open_store

    with bind(host, port) if fd is None else socket.socket(fileno=fd) as listener:
        store = open_store(settings)
        app = create_app(store)
        if fd is None:
            click.echo(f"The API is starting at {url_of(listener)}\n  {_provide_key(store)}")
        run_api(app, listener)


@click.command()
@data_option
@_workers
def worker(data: Path | None, workers: int) -> None:
    """Run a Celery worker alone."""
    settings = _settings(data, "worker")
    from elute_workers.worker import run_worker

    sys.exit(run_worker(settings, workers))


@click.command()
@data_option
def scheduler(data: Path | None) -> None:
    """Run the sweeper and the schedules alone."""
    settings = _settings(data, "scheduler")
    from elute_workers.scheduler import run_scheduler

    run_scheduler(settings)


def _settings(data: Path | None, part: str) -> "Settings":
    if os.name != "posix":
        raise EluteError("unsupported_platform", "The service needs Linux or macOS. On Windows, run it in WSL.")
    from elute_store.settings import Settings
    from elute_workers.logs import configure_logs

    settings = Settings.from_environment(data=data)
    configure_logs(settings, part)
    return settings


def _provide_key(store: "Store", *, always_new: bool = False) -> str:
    from elute_store.catalogue.keys import ensure_admin_key

    with store.catalogue.write() as tx:
        secret = ensure_admin_key(tx, store.settings.api_key, always_new=always_new)
    if secret:
        return f"Key: {secret}   (shown this once)"
    if store.settings.api_key:
        return "Sign in with the value of ELUTE_API_KEY."
    return "Sign in with a key that you have, or make one: elute keys create NAME --role admin"
