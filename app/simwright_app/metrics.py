"""`/metrics` for Prometheus. It holds counts, and never a user's text."""

import threading
import time
from collections.abc import Iterator
from functools import lru_cache
from typing import get_args

from fastapi import FastAPI, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Histogram, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from simwright.store import JobStatus, StoreUnavailable
from simwright_app.service import Service
from simwright_app.web.errors import documented

BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)


def install_metrics(app: FastAPI, service: Service) -> None:
    registry = CollectorRegistry()
    registry.register(_State(service))
    help_text = "Time to the start of the answer; long polls included."
    requests = Histogram(
        "simwright_request_seconds", help_text, ["route", "status"], buckets=BUCKETS, registry=registry
    )
    app.add_middleware(_Timed, requests=requests)

    @app.get(
        "/metrics",
        tags=["service"],
        response_class=Response,
        responses={200: {"content": {"text/plain": {}}}, **documented(401, 403, 503)},
    )
    def read_metrics() -> Response:
        """In Prometheus's text format."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


class _State(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service
        self._in_second = lru_cache(maxsize=1)(lambda _second: list(self._metrics()))
        self._lock = threading.Lock()
        self._stored: int | None = None
        self._added = 0

    def collect(self) -> Iterator[Metric]:
        """At most one look at the database a second, however many ask."""
        with self._lock:
            return iter(self._in_second(int(time.monotonic())))

    def _metrics(self) -> Iterator[Metric]:
        yield GaugeMetricFamily(
            "simwright_broker_up", "Whether the broker answers.", self._service.broker.reachable()
        )
        try:
            counts = self._service.store.counts()
        except StoreUnavailable:
            counts = None
        yield GaugeMetricFamily("simwright_database_up", "Whether the database answers.", counts is not None)
        if counts is None:
            return
        jobs = GaugeMetricFamily("simwright_jobs", "Jobs by status.", labels=["status"])
        for status in get_args(JobStatus):
            jobs.add_metric([status], counts.jobs.get(status, 0))
        yield jobs
        yield GaugeMetricFamily("simwright_replications", "Stored replications.", counts.replications)
        if self._stored is not None:
            self._added += max(0, counts.replications - self._stored)
        self._stored = counts.replications
        yield CounterMetricFamily(
            "simwright_replications_added", "Replications stored since this API was first read.", self._added
        )
        yield GaugeMetricFamily("simwright_waiting_runs", "Runs that wait for a slot.", counts.waiting_runs)
        yield GaugeMetricFamily(
            "simwright_busy_slots", "Slots and remote clients at work.", counts.busy_slots
        )


class _Timed:
    def __init__(self, app: ASGIApp, requests: Histogram) -> None:
        self._app, self._requests = app, requests

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.monotonic()

        async def observed(message: Message) -> None:
            if message["type"] == "http.response.start":
                route = getattr(scope.get("endpoint"), "__name__", "none")
                self._requests.labels(route, message["status"]).observe(time.monotonic() - started)
            await send(message)

        await self._app(scope, receive, observed)
