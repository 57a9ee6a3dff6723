"""Prometheus metrics, beside the endpoint's own."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from prometheus_client import CollectorRegistry, Gauge, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from connectors.errors import SourceError
from connectors.store import StoreUnavailable, operations
from resolvers.operations import Status
from resolvers.runtime.hub import Hub

LAG_INTERVAL_SECONDS = 0.1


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

    def watch(self, hub: Hub) -> None:
        self.registry.register(_HubCollector(hub))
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
        self._operations.clear()
        with suppress(StoreUnavailable):
            async with hub.database.read() as connection:
                counts = await operations.count_by_status(connection)
            for status in Status:
                self._operations.labels(status.value).set(counts.get(status, 0))
        return generate_latest(self.registry)

    async def _measure_lag(self) -> None:
        while True:
            began = time.perf_counter()
            await asyncio.sleep(LAG_INTERVAL_SECONDS)
            self._lag.observe(max(time.perf_counter() - began - LAG_INTERVAL_SECONDS, 0))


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
