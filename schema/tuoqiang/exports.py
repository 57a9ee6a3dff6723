"""Payments as a file."""

from typing import Annotated

import strawberry

from resolvers.fields.exports import link_to
from resolvers.tuoqiang.exports import PaymentsExport
from schema.declare import Info, answer, argument, given, narrows, query
from schema.exports import CsvLink, Mark
from schema.tuoqiang.devices import RechargeFilter


@strawberry.type
class Query:
    @query
    @narrows
    def payments_csv(
        self,
        info: Info,
        filter: Annotated[RechargeFilter | None, argument("Which payments.")] = None,
        time_zone: Annotated[str | None, argument("Of its local times. By default UTC.")] = None,
        decimal_mark: Mark = None,
    ) -> CsvLink | None:
        """A file of what `recharges` lists, newest first."""
        asked = {**(given(filter) or {}), "time_zone": time_zone, "decimal_mark": decimal_mark}
        return answer(link_to(info.context, PaymentsExport, asked))
