"""Reads of prepaid meters, and their results."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated

import strawberry

from resolvers.base.access import Scope
from resolvers.tuoqiang import results
from resolvers.tuoqiang.commands import reads
from schema.commands import IdempotencyKey, OperationPayload, Options
from schema.declare import Info, argument, field, mutation, output
from schema.payloads import payload
from schema.tuoqiang.quantities import Phase, Quantity, TariffPeriod

MeterIds = Annotated[list[strawberry.ID], argument("Prepaid meters, with one part for each.")]
TypeId = Annotated[int, argument("The vendor's number for the function. They differ by model.")]


@output()
class MeterValue:
    """One number that a meter gave."""

    quantity: Quantity = field("What it measures.")
    tariff_period: TariffPeriod | None = field("Null for a total.")
    phase: Phase | None = field("Null unless it is of one phase.")
    name: str = field("Its register's name.")
    number: float = field("For charts.", name="value")
    exact: Decimal = field("The meter's own digits, for billing.")
    unit: str = field("The unit of `value`.")
    at: datetime = field("When the vendor had it from the meter.")


@output()
class MeterAnswer:
    """One entry of a meter's answer, as the vendor gave it."""

    type_id: int | None = field("The vendor's number for what it holds.")
    values: list[str] = field("Its values, unread.")
    text: str | None = field("The vendor's description, for people. Its form may change.")


@output(results.MeterReadout)
class MeterReadout:
    """The result of `meterRead` and `meterRawRead`: what one meter answered."""

    values: list[MeterValue] = field("The numbers of known quantities. A read stores them too.")
    answers: list[MeterAnswer] = field("Everything, including what has no place in `values`.")


@strawberry.type
class Mutation:
    @mutation(Scope.OPERATE)
    def meter_read(
        self,
        info: Info,
        meter_ids: MeterIds,
        quantities: Annotated[
            list[Quantity], argument("What to read. Each meter is asked for those of its kind.")
        ],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Reads prepaid meters. Each part ends with a MeterReadout."""
        return payload(reads.read(info.context, meter_ids, quantities, idempotency_key, options))

    @mutation(Scope.ADMIN)
    def meter_raw_read(
        self,
        info: Info,
        meter_ids: MeterIds,
        type_id: TypeId,
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Reads any type id. The answer is in MeterReadout's `answers`."""
        return payload(reads.read_raw(info.context, meter_ids, type_id, idempotency_key, options))
