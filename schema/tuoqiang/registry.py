"""Commands that change which collectors and meters a source has."""

from typing import Annotated

import strawberry

from resolvers.base.access import Scope
from resolvers.tuoqiang import results
from resolvers.tuoqiang.commands import registry
from schema.commands import IdempotencyKey, OperationPayload, Options
from schema.declare import Info, argument, field, given, input_type, mutation, output
from schema.payloads import payload
from schema.tuoqiang.quantities import Medium
from schema.tuoqiang.reads import MeterIds

SourceName = Annotated[str, argument("A Tuoqiang source's name.")]


@input_type
class PrepaidMeterInput:
    """A meter to add."""

    medium: Medium = field("What it measures.")
    collector_number: str = field("11 or 12 digits. A 4G or NB meter has its own address here.")
    address: str = field("12 or 14 characters, with its leading zeros.")
    model: str | None = field("The vendor's id for it. By default, the account's.", default=None)


@output(results.RegistrationReceipt)
class RegistrationReceipt:
    """The result of `collectorAdd` and `meterAdd`: what the vendor said of one device."""

    model: str | None = field("A meter's model. No other call shows it.")
    online: bool | None = field("Whether a collector was online.")


@strawberry.type
class Mutation:
    @mutation(Scope.OPERATE)
    def collector_add(
        self,
        info: Info,
        source: SourceName,
        numbers: Annotated[
            list[str], argument("Their numbers, of 11 or 12 digits, with one part for each.")
        ],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Registers collectors with the vendor. One that it has already succeeds too."""
        return payload(
            registry.add_collectors(info.context, source, numbers, idempotency_key, options)
        )

    @mutation(Scope.ADMIN)
    def collector_remove(
        self,
        info: Info,
        collector_ids: Annotated[
            list[strawberry.ID], argument("Collectors, with one part for each.")
        ],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Takes collectors off the vendor's register."""
        return payload(
            registry.remove_collectors(info.context, collector_ids, idempotency_key, options)
        )

    @mutation(Scope.OPERATE)
    def meter_add(
        self,
        info: Info,
        source: SourceName,
        meters: Annotated[list[PrepaidMeterInput], argument("The meters, with one part for each.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Registers prepaid meters with the vendor, or changes the model of those that it has."""
        return payload(
            registry.add_meters(info.context, source, given(meters), idempotency_key, options)
        )

    @mutation(Scope.ADMIN)
    def meter_remove(
        self,
        info: Info,
        meter_ids: MeterIds,
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
        collector_number: Annotated[
            str | None, argument("Takes them off this collector alone.")
        ] = None,
    ) -> OperationPayload:
        """Takes prepaid meters off the vendor's register. Their accounts and history are kept.

        One that is listed under several collectors is taken off the one that it had first.
        """
        return payload(
            registry.remove_meters(
                info.context, meter_ids, idempotency_key, options, collector_number
            )
        )

    @mutation(Scope.ADMIN)
    def meter_collector_set(
        self,
        info: Info,
        meter_id: Annotated[strawberry.ID, argument("A prepaid meter.")],
        collector_number: Annotated[str, argument("The collector that it is now wired to.")],
        model: Annotated[
            str | None, argument("The vendor's id for it. By default, the account's.")
        ] = None,
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Registers a meter under a collector, then takes it off every other. It keeps its id."""
        return payload(
            registry.move_meter(
                info.context, meter_id, collector_number, model, idempotency_key, options
            )
        )
