"""Reads of meters."""

from collections.abc import Sequence

from connectors.tuoqiang.quantities import Quantity
from resolvers.base.access import Scope
from resolvers.base.errors import Refusal, UserErrorCode
from resolvers.context import Context
from resolvers.operations import Command, Operation, Options, submit
from resolvers.tuoqiang.commands.arguments import check_type_id, jobs_for
from resolvers.tuoqiang.drivers.reads import RAW_READ


async def read(
    context: Context,
    meter_ids: Sequence[str],
    quantities: Sequence[Quantity],
    key: str | None,
    options: Options | None,
) -> Operation:
    wanted = [quantity for quantity in Quantity if quantity in quantities]
    if not wanted:
        raise Refusal.of(UserErrorCode.INVALID, "Give at least one quantity.", "quantities")
    ids, plan = jobs_for(
        context,
        meter_ids,
        lambda meter: meter.source.read_driver.job(meter, wanted),
        "has none of these quantities",
    )
    given = {"meter_ids": ids, "quantities": wanted}
    command = Command(kind="meterRead", scope=Scope.OPERATE, input=given, plan=plan)
    return await submit(context, command, key, options)


async def read_raw(
    context: Context,
    meter_ids: Sequence[str],
    type_id: int,
    key: str | None,
    options: Options | None,
) -> Operation:
    check_type_id(type_id)
    ids, plan = jobs_for(
        context, meter_ids, lambda meter: meter.source.read_driver.raw_job(meter, [type_id]), ""
    )
    given = {"meter_ids": ids, "type_id": type_id}
    command = Command(kind=RAW_READ, scope=Scope.ADMIN, input=given, plan=plan)
    return await submit(context, command, key, options)
