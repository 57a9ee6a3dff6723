"""Commands to MTS, and their results."""

from datetime import date
from typing import Annotated

import strawberry

from resolvers.base.access import Scope
from resolvers.mts import commands, results
from schema.commands import IdempotencyKey, OperationPayload, Options
from schema.declare import Info, argument, field, given, input_type, mutation, optional, output
from schema.files import DryRun, FileInput
from schema.mts.queries import SourceName
from schema.payloads import payload

_FILE = "MTS's batch file. One bad row refuses it whole."


@input_type
class MeterTestInput:
    """Which meter to dial, and what to read."""

    meter_type: str = field("MTS's name for it, such as ELSTERA1700. MTS judges unknown ones.")
    remote_address: str = field("A UK phone number, an IPv4 address and port, or a PAKNET number.")
    reference: str | None = optional("Your own, such as an MPAN. It goes to MTS unchanged.")
    password: str | None = optional("The meter's. Never shown, and erased once the test is done.")
    immediate: bool | None = optional("Dial now. By default a test runs overnight.")
    coms_settings: str | None = optional("For a modem with unusual settings, such as 7E1.")
    outstation_address: str | None = optional("Which meter on the line.")
    serial_number: str | None = optional("The test reports an error if the meter has another.")
    survey_days: int | None = optional("Days of half-hourly data to read. None by default.")
    survey_date: date | None = optional(
        "The first of the `surveyDays`. By default they end yesterday."
    )


@output(results.MeterTestDeletion)
class MeterTestDeletion:
    """The result of `meterTestBatchDelete`: what became of the finished tests, as read back."""

    deleted_count: int = field("How many are gone.")
    kept_count: int = field("How many MTS still has, such as those that were sent singly.")


@strawberry.type
class Mutation:
    @mutation(Scope.OPERATE)
    def meter_test_request(
        self,
        info: Info,
        source: SourceName,
        test: Annotated[MeterTestInput, argument("What to dial and read.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Has MTS dial a meter. The result is the MeterTest, from the moment that MTS has it."""
        return payload(
            commands.request_test(info.context, source, given(test), idempotency_key, options)
        )

    @mutation(Scope.OPERATE)
    def meter_test_batch_request(
        self,
        info: Info,
        source: SourceName,
        tests: Annotated[
            list[MeterTestInput] | None, argument("Typed tests, in place of `file`.")
        ] = None,
        file: Annotated[FileInput | None, argument(_FILE)] = None,
        immediate: Annotated[bool, argument("Dial now, for the tests that do not say.")] = False,
        dry_run: DryRun = False,
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Has MTS dial many meters, with one part for each, on any generation of server."""
        return payload(
            commands.request_batch(
                info.context,
                source,
                commands.Batch(given(tests), file, immediate, dry_run),
                idempotency_key,
                options,
            )
        )

    @mutation(Scope.ADMIN)
    def meter_test_batch_delete(
        self,
        info: Info,
        operation_id: Annotated[strawberry.ID, argument("From `meterTestBatchRequest`.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Cancels what still waits in a batch, as `operationCancel` does, and then erases its
        finished tests from MTS. Readings stay in the history."""
        return payload(commands.delete_batch(info.context, operation_id, idempotency_key, options))
