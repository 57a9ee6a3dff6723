"""Payments as a CSV file."""

from collections.abc import AsyncIterator, Sequence
from typing import Annotated

from resolvers.base.paging import Window
from resolvers.context import Context
from resolvers.fields.exports import (
    ROWS_PER_PAGE,
    Cell,
    Listed,
    Rows,
    TimedExport,
    local_text,
    site_name,
    utc_text,
)
from resolvers.operations import Status
from resolvers.tuoqiang.recharges import Recharge, RechargePage, list_recharges

PAYMENTS_PER_PAGE = ROWS_PER_PAGE // 4
"""Each is a whole operation to decode."""


class PaymentsExport(TimedExport):
    file_name = "payments.csv"
    columns = (
        *("site", "device", "vendor_number", "account_number", "time", "local_time", "amount"),
        *("currency", "unit_price", "status", "credited_time", "recharge_count", "opens_account"),
        *("requested_by", "idempotency_key", "id"),
    )

    source: str | None = None
    site_id: str | None = None
    device_id: str | None = None
    statuses: Annotated[list[Status] | None, Listed] = None
    search: str | None = None
    current_account: bool = False

    async def open(self, context: Context) -> AsyncIterator[Rows]:
        filter = self.model_copy(update=dict(zip(("start", "end"), self.span(), strict=True)))

        async def pages(page: RechargePage) -> AsyncIterator[Rows]:
            while page.nodes:
                yield [self._row(context, payment) for payment in page.nodes]
                window = Window(PAYMENTS_PER_PAGE, page.cursor_of(page.nodes[-1]))
                own = Context(context.hub, context.caller)  # Each page has a request's limits.
                page = await list_recharges(own, filter, window)  # type: ignore[arg-type]

        return pages(await list_recharges(context, filter, Window(1, None)))  # type: ignore[arg-type]

    def _row(self, context: Context, one: Recharge) -> Sequence[Cell]:
        return (
            site_name(context, one.operation.task.site_key),
            context.hub.sites.names.get(one.device_id or "", one.meter_number),
            *(one.meter_number, one.account_number),
            *(utc_text(one.created_at), local_text(one.created_at, self.zone)),
            *(one.amount, one.currency, one.unit_price, one.status, utc_text(one.credited_at)),
            *(one.recharge_count, one.opens_account, one.requested_by, one.idempotency_key),
            one.operation.id,
        )
