"""The mutations of meter tests."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from connectors.mts.models import Order
from resolvers.base.access import Scope
from resolvers.base.errors import Refusal, UserError, UserErrorCode
from resolvers.base.eventual import settled
from resolvers.base.validation import validated
from resolvers.context import Context
from resolvers.intake import Preview
from resolvers.intake.upload import Upload
from resolvers.mts.devices import meter_id
from resolvers.mts.drivers.recovery import lane
from resolvers.mts.inputs import MeterTestInput, preview_of, read_batch_file
from resolvers.mts.source import MtsSource
from resolvers.operations import (
    Command,
    Job,
    Operation,
    Options,
    cancel,
    get_operation,
    parts_of,
    submit,
)

BATCH_KIND = "meterTestBatchRequest"


@dataclass(frozen=True, slots=True, repr=False)
class Batch:
    typed: Sequence[dict[str, Any]] | None
    file: Upload | None
    immediate: bool
    dry_run: bool


async def request_test(
    context: Context, source_name: str, given: object, key: str | None, options: Options | None
) -> Operation:
    source = context.command_source(source_name, MtsSource)
    test = validated(MeterTestInput, given, "test")

    async def plan() -> Job:
        return _job(source, test)

    command = Command(
        kind="meterTestRequest",
        scope=Scope.OPERATE,
        input={"source": source.name, "test": test.model_dump(mode="json")},
        private=test.secret,
        plan=plan,
    )
    return await submit(context, command, key, options)


async def request_batch(
    context: Context, source_name: str, batch: Batch, key: str | None, options: Options | None
) -> Operation | Preview:
    source = context.command_source(source_name, MtsSource)
    tests: Sequence[MeterTestInput]
    if batch.file is not None and batch.typed is None:
        tests, detected = await read_batch_file(context, batch.file, immediate=batch.immediate)
    elif batch.typed and batch.file is None:
        tests, detected = _typed(context, batch.typed, batch.immediate), None
    else:
        message = "Give either `file`, or `tests` with at least one test."
        raise Refusal.of(UserErrorCode.INVALID, message, "tests")
    if batch.dry_run:
        return preview_of(tests, detected)

    async def plan() -> list[Job]:
        return [_job(source, test) for test in tests]

    command = Command(
        kind=BATCH_KIND,
        scope=Scope.OPERATE,
        input={"source": source.name, "count": len(tests)},
        private=[[test.model_dump(mode="json", exclude={"line"}), test.secret] for test in tests],
        plan=plan,
        warnings=detected.warnings if detected else (),
    )
    return await submit(context, command, key, options)


async def delete_batch(
    context: Context, operation_id: str, key: str | None, options: Options | None
) -> Operation:
    async def plan() -> Job:
        batch = await settled(get_operation(context, operation_id))
        if batch is None or batch.kind != BATCH_KIND or batch.task.parent_key:
            message = f"That is not the id of an operation that {BATCH_KIND} returned."
            raise Refusal.of(UserErrorCode.NOT_FOUND, message, "operationId")
        source = context.command_source(batch.task.source or "", MtsSource)
        async with context.hub.database.read() as connection:
            parts = await parts_of(connection, batch.task.key)
        if not any("batch" in part.state for part in parts):
            message = (
                "MTS holds these tests in no batch, and can delete finished tests only by the "
                "batch. operationCancel withdraws those that still wait."
            )
            raise Refusal.of(UserErrorCode.NOT_SUPPORTED, message, "operationId")
        if not batch.done:
            with suppress(Refusal):  # It is too late to cancel, and still right to delete.
                await cancel(context, operation_id)
        return Job(source.deletion_driver, {"batch_key": batch.task.key}, target_id=batch.id)

    command = Command(
        kind="meterTestBatchDelete",
        scope=Scope.ADMIN,
        input={"operation_id": operation_id},
        plan=plan,
    )
    return await submit(context, command, key, options)


def _typed(
    context: Context, typed: Sequence[dict[str, Any]], immediate: bool
) -> list[MeterTestInput]:
    context.check_targets(typed, "tests")
    tests, errors = [], list[UserError]()
    for index, given in enumerate(typed):
        default = {"immediate": immediate} if given.get("immediate") is None else {}
        try:
            tests.append(validated(MeterTestInput, given | default, "tests", str(index)))
        except Refusal as refusal:
            errors += refusal.errors
    if errors:
        raise Refusal(errors)
    return tests


def _job(source: MtsSource, test: MeterTestInput) -> Job:
    asked = test.model_dump(mode="json")
    return Job(
        source.request_driver,
        asked,
        device_id=meter_id(source.name, Order.model_validate(asked)),
        lane=lane(source.name, test.remote_address),
        payload={"password": test.secret} if test.secret else None,
    )
