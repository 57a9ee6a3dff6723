from typing import Annotated

import strawberry

from resolvers.access import Scope
from resolvers.gauges import commands, devices, queries, results
from schema.channels import Channel
from schema.commands import IdempotencyKey, OperationPayload, Options
from schema.connections import After, First, SourcedConnection
from schema.declare import Info, answer, argument, field, mutation, output, query
from schema.devices import Device, Filter, listed
from schema.payloads import payload


@output(devices.Gauge)
class Gauge(Device):
    """A gauge on a tank."""


@output(devices.GaugeLevel)
class GaugeLevel(Channel):
    """How full the tank is."""


@output(results.GaugeFill)
class GaugeFill:
    """A delivery."""

    litres: int = field("How much.")


@strawberry.type
class Query:
    @query
    def gauges(
        self, info: Info, filter: Filter = None, first: First = None, after: After = None
    ) -> SourcedConnection[Gauge]:
        """All gauges."""
        return listed(info.context, devices.Gauge, filter, first, after)

    @query
    def total_litres(self, info: Info) -> float:
        """In all tanks."""
        return answer(queries.total_litres(info.context))


@strawberry.type
class Mutation:
    @mutation(Scope.OPERATE)
    def gauge_fill(
        self,
        info: Info,
        gauge_id: Annotated[strawberry.ID, argument("Which.")],
        litres: Annotated[int, argument("How much.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Orders a delivery."""
        return payload(commands.fill(info.context, gauge_id, litres, idempotency_key, options))
