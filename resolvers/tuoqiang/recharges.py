"""Payments as a billing system lists and totals them."""

import sys
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from typing import Protocol

from connectors.tuoqiang.quantities import Medium
from resolvers.base.errors import ClientError, ErrorCode, Refusal
from resolvers.base.eventual import Eventual, settled, then
from resolvers.base.ids import key_in, read_id
from resolvers.base.paging import Page, Window
from resolvers.context import Context
from resolvers.fields.devices import list_devices
from resolvers.operations import (
    Operation,
    Selection,
    Status,
    as_seen,
    list_operations,
    load_result,
    payment_totals,
)
from resolvers.services import sites
from resolvers.tuoqiang.accounts import OPEN
from resolvers.tuoqiang.commands.arguments import meter_named
from resolvers.tuoqiang.devices import PrepaidMeter, Target
from resolvers.tuoqiang.hardware import MEDIA
from resolvers.tuoqiang.results import Money, RechargeReceipt
from resolvers.tuoqiang.source import TuoqiangSource


class RechargeFilter(Protocol):
    @property
    def source(self) -> str | None: ...
    @property
    def site_id(self) -> str | None: ...
    @property
    def device_id(self) -> str | None: ...
    @property
    def statuses(self) -> Sequence[Status] | None: ...
    @property
    def start(self) -> datetime | None: ...
    @property
    def end(self) -> datetime | None: ...
    @property
    def search(self) -> str | None: ...
    @property
    def current_account(self) -> bool: ...


@dataclass(frozen=True, slots=True)
class _Search:
    search: str
    source: None = None
    vendor: None = None
    site_id: None = None
    online: None = None


class Recharge(Money):
    def __init__(self, operation: Operation) -> None:
        task, given = operation.task, operation.task.input
        receipt: RechargeReceipt | None = load_result(task.result) if task.result else None
        self.operation = operation
        self.device_id = task.device_id
        self.amount = Decimal(given["amount"])
        self.unit_price = Decimal(given["unit_price"]) if given.get("unit_price") else None
        self.opens_account = operation.kind == OPEN
        self.meter_number: str = given["address"]
        self.account_number: str | None = (
            task.state.get("account_number")
            or given.get("account_number")
            or (receipt.account_number if receipt else given.get("account"))
        )
        self.recharge_count: int | None = task.state.get("count") or (
            receipt.recharge_count if receipt else None
        )
        self.status = operation.status
        self.idempotency_key = operation.idempotency_key
        self.requested_by = operation.requested_by
        self.created_at = operation.created_at
        self.credited_at = receipt.credited_at if receipt else None

    def meter(self, context: Context) -> Eventual[PrepaidMeter | None]:
        task = self.operation.task
        source = context.hub.sources.get(task.source or "")
        if not isinstance(source, TuoqiangSource):
            return None
        meters = source.meters[Medium(task.input["medium"])].get()
        return then(meters, lambda listed: listed.at(self.meter_number))


@dataclass(frozen=True, slots=True)
class RechargeTotal(Money):
    status: Status
    payment_count: int
    contradicted_count: int
    amount: Decimal


@dataclass(slots=True, kw_only=True)
class RechargePage(Page[Recharge]):
    add_up: Callable[[], Awaitable[list[RechargeTotal]]]

    @property
    def totals(self) -> Awaitable[list[RechargeTotal]]:
        return self.add_up()


async def list_recharges(
    context: Context, filter: RechargeFilter | None, window: Window
) -> RechargePage:
    selection = Selection(sources=context.caller.sources)
    if filter is None:
        return await _page(context, selection, window)
    if filter.start and filter.end and filter.start > filter.end:
        raise ClientError(ErrorCode.BAD_ARGUMENT, "`from` is later than `to`.")
    selection = replace(
        selection,
        statuses=filter.statuses,
        created_from=filter.start.timestamp() if filter.start else None,
        created_before=filter.end.timestamp() if filter.end else None,
    )
    if filter.source is not None:
        selection = replace(selection, sources=[context.source(filter.source, TuoqiangSource).name])
    if filter.site_id is not None:
        selection = replace(selection, site_key=key_in(filter.site_id, sites.KIND) or "")
    if text := (filter.search or "").replace("\0", "").strip():
        selection = replace(selection, key_or_devices=(text, await _meters_found(context, text)))
    if filter.device_id is not None:
        if (identity := read_id(filter.device_id)) and identity.kind not in MEDIA:
            message = f"`deviceId` takes a prepaid meter's `id`, and not some {identity.kind}'s."
            raise ClientError(ErrorCode.BAD_ARGUMENT, message, argument="deviceId")
        try:
            meter = meter_named(context, filter.device_id)
        except Refusal:  # Its source is gone, or out of the caller's sight.
            return await _page(context, replace(selection, sources=[]), window)
        selection = await _narrowed(selection, meter, filter.current_account)
    elif filter.current_account:
        raise ClientError(ErrorCode.BAD_ARGUMENT, "`currentAccount` needs `deviceId`.")
    return await _page(context, selection, window)


async def recharges_of(
    context: Context, meter: Target, window: Window, current_account: bool = False
) -> RechargePage:
    return await _page(context, await _narrowed(Selection(), meter, current_account), window)


async def _meters_found(context: Context, text: str) -> list[str]:
    everything = Window(sys.maxsize, None)
    page = await settled(list_devices(context, PrepaidMeter, _Search(text), everything))
    return [meter.id for meter in page.nodes]


async def _narrowed(selection: Selection, meter: Target, current_account: bool) -> Selection:
    if current_account and (start := await meter.source.accounts.start_of(meter.key)):
        seqs = start.asked_from, start.seq
        selection = replace(selection, starts_from=start.not_before, seq_from_or_is=seqs)
    return replace(selection, device_id=meter.id)


async def _page(context: Context, selection: Selection, window: Window) -> RechargePage:
    selection = as_seen(context, replace(selection, payments_only=True, level="any"))
    page = await list_operations(context, selection, window)

    async def add_up() -> list[RechargeTotal]:
        async with context.hub.database.read() as connection:
            rows = {row[0]: row for row in await payment_totals(connection, selection)}
        return [
            RechargeTotal(status, row[1], row[2], Decimal(row[3]).scaleb(-2))
            for status in Status
            if (row := rows.get(status))
        ]

    return RechargePage(
        nodes=[Recharge(operation) for operation in page.nodes],
        cursor_of=lambda recharge: page.cursor_of(recharge.operation),
        count=page.count,
        has_next_page=page.has_next_page,
        has_previous_page=page.has_previous_page,
        add_up=add_up,
    )
