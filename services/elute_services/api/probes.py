"""Health and metrics. They need no key, and tell nothing of any run."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from elute_services.api.context import TheBroker, TheStore
from elute_store.upkeep import metrics

router = APIRouter(tags=["probes"])


@dataclass
class _Snapshot(Collector):
    figures: metrics.Figures
    broker_up: bool
    free_bytes: int

    def collect(self) -> Iterator[Metric]:
        figures = self.figures
        yield GaugeMetricFamily("elute_queue_depth", "Jobs waiting", figures.queued)
        yield GaugeMetricFamily("elute_jobs_running", "Jobs in workers' hands", figures.running)
        yield GaugeMetricFamily("elute_oldest_waiting_job_seconds", "Age of the oldest", figures.oldest_waiting_s)
        yield GaugeMetricFamily("elute_broker_up", "Whether the broker answers", self.broker_up)
        yield GaugeMetricFamily("elute_disk_free_bytes", "Room in the data folder", self.free_bytes)
        yield GaugeMetricFamily("elute_damaged_files", "Stored files known to be damaged now", figures.damaged_files)
        yield CounterMetricFamily("elute_damage_found", "Stored files ever found damaged", figures.damage_found)
        yield GaugeMetricFamily(
            "elute_last_scrub_timestamp_seconds", "When a scrub last ended", figures.scrub_finished_s
        )
        outcomes = CounterMetricFamily("elute_jobs", "Attempts at jobs, by how they ended", labels=["outcome"])
        for outcome, count in figures.outcomes.items():
            outcomes.add_metric([outcome], count)
        yield outcomes
        buckets = [(floatToGoString(bound), count) for bound, count in figures.duration_buckets]  # type: ignore[no-untyped-call]
        yield HistogramMetricFamily("elute_job_duration_seconds", "Time to a result", buckets, figures.duration_sum_s)


@router.get("/healthz")
async def health() -> dict[str, str]:
    """The process is alive."""
    return {"status": "ok"}


@router.get("/readyz")
def readiness(store: TheStore, broker: TheBroker) -> dict[str, str]:
    """503 unless the catalogue answers and its own data folder is there. The broker is only reported."""
    with store.catalogue.read() as tx:
        metrics.read_figures(tx)
    return {"status": "ok", "catalogue": "ok", "broker": "down" if broker.depth() is None else "ok"}


@router.get("/metrics", response_class=PlainTextResponse)
def prometheus_metrics(store: TheStore, broker: TheBroker) -> Response:
    """Figures of the whole installation, in Prometheus' format."""
    with store.catalogue.read() as tx:
        figures = metrics.read_figures(tx)
    snapshot = _Snapshot(figures, broker.depth() is not None, shutil.disk_usage(store.folder.root).free)
    return Response(generate_latest(snapshot), media_type="text/plain; version=0.0.4; charset=utf-8")
