"""The endpoint's Prometheus metrics. No label holds a client's text, so their number is fixed."""

from collections.abc import Callable

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

BUCKETS = (0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30)


class Metrics:
    def __init__(self, registry: CollectorRegistry | None, subscribers: Callable[[], int]) -> None:
        seconds = Histogram(
            "intertie_graphql_request_seconds",
            "Time to execute and encode a query or mutation",
            ["type", "outcome"],
            buckets=BUCKETS,
            registry=registry,
        )
        # Looking a label up costs more than the observation itself.
        self.seconds = {
            (kind, outcome): seconds.labels(kind, outcome)
            for kind in ("query", "mutation")
            for outcome in ("ok", "errors")
        }
        self.refusals = Counter(
            "intertie_graphql_refusals",
            "Requests that were turned away, and streams that ended in an error",
            ["code"],
            registry=registry,
        )
        self.event_executions = Counter(
            "intertie_graphql_event_executions",
            "Subscription events executed. One that is shared counts once",
            registry=registry,
        )
        Gauge("intertie_subscribers", "Open subscriptions", registry=registry).set_function(
            subscribers
        )
