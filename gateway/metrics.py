"""Prometheus metrics, beside the endpoint's own."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager

from prometheus_client import CollectorRegistry, Gauge, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from connectors.errors import SourceError
from connectors.store import DatabaseProblem, operations
from gateway.reload import Reloader
from resolvers.delivery.destinations import Destination
from resolvers.operations import Status
from resolvers.runtime.hub import Hub

LAG_INTERVAL_SECONDS = 0.1
COUNT_SECONDS = 5.0
"""Under the 10 s after which Prometheus gives up, so a hung database costs one metric only."""


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._calls = Histogram(
            "intertie_vendor_call_seconds",
            "Calls to vendors, each attempt apart.",
            ["source", "method", "outcome"],
            buckets=(0.01, 0.05, 0.25, 1, 5, 15, 60),
            registry=registry,
        )
        self._lag = Histogram(
            "intertie_event_loop_lag_seconds",
            "How late a timer fires, which is how long all other work had to wait.",
            buckets=(0.001, 0.005, 0.025, 0.1, 0.25, 1, 5),
            registry=registry,
        )
        self._operations = Gauge(
            "intertie_operations",
            "Stored operations, counting parts and not their parents. Alike on all replicas.",
            ["status"],
            registry=registry,
        )

        self._destinations = _DestinationCollector()
        registry.register(self._destinations)

    def watch(self, hub: Hub, reloader: Reloader | None = None) -> None:
        self.registry.register(_HubCollector(hub))
        if reloader:
            Gauge(
                "intertie_config_reload_successful",
                "0 if the latest SIGHUP met a file that could not be used.",
                registry=self.registry,
            ).set_function(lambda: reloader.succeeded)
        hub.background.start(self._measure_lag())

    @contextmanager
    def vendor_call(self, source: str, method: str) -> Iterator[None]:
        began, outcome = time.perf_counter(), "ABANDONED"
        try:
            yield
            outcome = "OK"
        except SourceError as error:
            outcome = error.code.value
            raise
        finally:
            self._calls.labels(source, method, outcome).observe(time.perf_counter() - began)

    async def scrape(self, hub: Hub) -> bytes:
        async def count() -> dict[str, int]:
            async with hub.database.read() as connection:
                return await operations.count_by_status(connection)

        counting = hub.background.spawn(count())
        asking = hub.background.spawn(hub.destinations.states())
        await asyncio.wait([counting, asking], timeout=COUNT_SECONDS)
        is_known = asking.done() and not asking.exception()
        self._destinations.states = asking.result() if is_known else []
        self._operations.clear()
        if counting.done() and not counting.exception():
            for status in Status:
                self._operations.labels(status.value).set(counting.result().get(status, 0))
        return generate_latest(self.registry)

    async def _measure_lag(self) -> None:
        while True:
            began = time.perf_counter()
            await asyncio.sleep(LAG_INTERVAL_SECONDS)
            self._lag.observe(max(time.perf_counter() - began - LAG_INTERVAL_SECONDS, 0))


class _DestinationCollector(Collector):
    """These come from the database, so they are alike on all replicas."""

    def __init__(self) -> None:
        self.states: list[Destination] = []

    def collect(self) -> Iterator[Metric]:
        prefix, labels = "intertie_destination", ["destination"]
        failing, waiting = (
            GaugeMetricFamily(f"{prefix}_{name}", meaning, labels=labels)
            for name, meaning in (
                ("failing", "Whether the latest try at a delivery failed."),
                ("waiting_seconds", "The age of the next event for it, if it is behind."),
            )
        )
        delivered, missed = (
            CounterMetricFamily(f"{prefix}_{name}_events", meaning, labels=labels)
            for name, meaning in (
                ("delivered", "Events that it has taken."),
                ("missed", "Events that were pruned before it took them."),
            )
        )
        for one in self.states:
            waited = time.time() - one.waiting_since.timestamp() if one.waiting_since else 0
            failing.add_metric([one.name], one.failing_since is not None)
            waiting.add_metric([one.name], max(waited, 0))
            delivered.add_metric([one.name], one.delivered_count)
            missed.add_metric([one.name], one.missed_count)
        yield from (failing, waiting, delivered, missed)


class _HubCollector(Collector):
    """Reads plain numbers at each scrape, so that the hot path takes no lock for them."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub

    def collect(self) -> Iterator[Metric]:
        reachable = GaugeMetricFamily(
            "intertie_source_reachable",
            "Whether the latest call got a usable answer.",
            labels=["source"],
        )
        reads = CounterMetricFamily(
            "intertie_cache_reads", "Reads of vendors' answers.", labels=["source", "result"]
        )
        for name, source in self._hub.sources.items():
            if source.health.reachable is not None:
                reachable.add_metric([name], source.health.reachable)
            reads.add_metric([name, "hit"], sum(feed.hits for feed in source.feeds))
            reads.add_metric([name, "miss"], sum(feed.misses for feed in source.feeds))
        yield reachable
        yield reads
        yield GaugeMetricFamily(
            "intertie_tasks", "Tasks on the event loop.", len(asyncio.all_tasks())
        )
        yield GaugeMetricFamily(
            "intertie_cache_reachable",
            "Whether the latest call to the cache got an answer.",
            self._hub.cache.reachable,
        )
        yield from self._of_the_database()

    def _of_the_database(self) -> Iterator[Metric]:
        health = self._hub.database.health
        yield CounterMetricFamily(
            "intertie_database_failures", "Reads and writes that failed.", health.failures
        )
        for name, meaning, value in (
            ("writable", "Whether commands can be stored.", health.writable),
            ("full", "Whether its disk is full.", health.problem is DatabaseProblem.FULL),
            ("size_bytes", "What it takes on disk.", health.size_bytes),
            ("free_bytes", "Room on its disk. Only for SQLite.", health.free_bytes),
        ):
            if value is not None:
                yield GaugeMetricFamily(f"intertie_database_{name}", meaning, value)
