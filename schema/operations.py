"""Finding and following operations: what becomes of every command to a vendor."""

from collections.abc import AsyncGenerator
from datetime import datetime
from difflib import get_close_matches
from typing import TYPE_CHECKING, Annotated

import strawberry
from strawberry.scalars import JSON

from resolvers.base.errors import ClientError, ErrorCode
from resolvers.base.eventual import then
from resolvers.base.validation import camel_keys
from resolvers.operations import FailureCode, Status, operation, queries, streams
from resolvers.operations.waiting import why_waiting
from schema.connections import After, Connection, First, Resume
from schema.declare import (
    Info,
    answer,
    argument,
    enum,
    field,
    input_type,
    narrows,
    output,
    query,
    resolved,
    subscription,
)
from schema.devices import Device
from schema.sources import Node, Source

if TYPE_CHECKING:
    from schema.results import OperationResult

enum(
    Status,
    "How far an operation has come. Of the statuses that are done, only UNCERTAIN can change.",
    "OperationStatus",
    QUEUED="Stored; the vendor has not confirmed that it has it.",
    ACCEPTED="The vendor has it.",
    RUNNING="It is being carried out, or some of its parts are.",
    SUCCEEDED="It was carried out.",
    PARTIALLY_SUCCEEDED="Some of its parts, rows or data, and not all.",
    FAILED="It was refused, or it was tried and did not succeed.",
    CANCELED="It was withdrawn before it was carried out.",
    EXPIRED="The deadline passed, and it is known not to have been carried out.",
    UNCERTAIN="It may or may not have been carried out. "
    "A late report or `operationResolve` settles it.",
)
enum(
    FailureCode,
    "Why an operation did not succeed.",
    "OperationErrorCode",
    REJECTED="The vendor refused it.",
    ACCESS_DENIED="The vendor refused the source's credentials.",
    NOT_SUPPORTED="The device cannot do that.",
    DEVICE_TIMEOUT="The device did not answer the vendor.",
    DEVICE_FAILED="The device answered with a failure.",
    NOT_APPLIED="The device is in sync again, with another value.",
    SKIPPED="It was not sent, because an earlier part for the same device did not succeed.",
    DEADLINE_PASSED="Its time ran out first.",
    OUTCOME_UNKNOWN="Nobody can say whether it was carried out.",
    NOT_CARRIED_OUT="A person found that it was not carried out.",
    INCOMPLETE="Not all of its parts, rows or data succeeded.",
)

Parent = strawberry.Parent[operation.Operation]
OperationId = Annotated[strawberry.ID, argument("The operation.")]


@output()
class Progress:
    """Counts an operation's parts. One with no parts counts itself, or its rows."""

    total: int = field("How many there are.")
    done: int = field("How many are done, however they ended.")
    failed: int = field("How many are FAILED, CANCELED or EXPIRED. They count as done.")
    uncertain: int = field("How many are UNCERTAIN. They count as done.")


@output()
class OperationError:
    """Why an operation did not succeed."""

    code: FailureCode = field("The kind of failure.")
    message: str = field("The cause, with the vendor's own words where it gave any.")


@output()
class OperationResolution:
    """A person's verdict on an operation that was UNCERTAIN."""

    carried_out: bool = field("Whether they found that it was carried out.")
    note: str | None = field("How it was found out.")
    resolved_by: str = field("Who gave it.")
    resolved_at: datetime = field("When the verdict was given.")
    contradicted: bool = field("Whether the vendor has since reported the opposite.")


@input_type
class OperationPartFilter:
    """Every condition that is given must hold."""

    statuses: list[Status] | None = field("With any of these statuses.", default=None)


@output(operation.Operation)
class Operation(Node):
    """A command to a vendor. It is stored before it is sent, and survives a restart."""

    kind: str = field("The name of the mutation that made it, such as `meterRecharge`.")
    status: Status = field("How far it has come.")
    done: bool = field("The gateway will do nothing more by itself.")
    vendor_status: str | None = field("The vendor's own word for its state.")
    requested_by: str = field("The name of the key, or the issuer and subject of the token.")
    idempotency_key: str | None = field("The key that it was requested with.")
    created_at: datetime = field("When it was stored.")
    not_before: datetime | None = field("The time that it was set for, if that was still to come.")
    expires_at: datetime = field("Nothing is sent for it after this.")
    done_at: datetime | None = field("When it became done.")
    error: OperationError | None = field("Why it did not succeed.")
    progress: Progress = field("How many of its parts are done.")
    resolution: OperationResolution | None = field("Set by `operationResolve`.")
    contradicted: bool = field(
        "The vendor has since shown that the status is wrong, whether a person or the gateway "
        "gave it. With parts, that is so of at least one."
    )

    @resolved
    def input(self, info: Info, root: Parent) -> JSON:
        """What was asked for, without secrets or files: an object to show to a person.

        Its keys differ by `kind`, and a part's are in the vendor's terms. Code may rely on two: a
        payment's `amount`, and the `line` of a test that came from a batch file.
        """
        return answer(then(root.input(info.context), camel_keys))

    @resolved
    def wait_reason(self, info: Info, root: Parent) -> str | None:
        """Why it is not done yet, for a person. Null once it is, and while nothing holds it up."""
        return answer(None if root.done else why_waiting(info.context, root.task))

    @resolved
    def source(self, info: Info, root: Parent) -> Source | None:
        """Where it goes. Null if its parts go to several."""
        return answer(info.context.hub.sources.get(root.task.source or ""))

    @resolved
    def device(self, info: Info, root: Parent) -> Device | None:
        """The device that it concerns, if that is just one and its source still lists it."""
        return answer(info.context.find(root.task.device_id))

    @resolved
    def target(self, info: Info, root: Parent) -> Node | None:
        """What it acts on: its device, or a part of that, such as a sensor."""
        return answer(info.context.find(root.task.target_id or root.task.device_id))

    @resolved
    def result(
        self, info: Info, root: Parent
    ) -> Annotated["OperationResult", strawberry.lazy("schema.results")] | None:
        """What the vendor reported. With one part, that part's; with several, see `parts`."""
        return answer(root.result(info.context))

    @resolved
    def parent(self, info: Info, root: Parent) -> "Operation | None":
        """The operation that this is a part of."""
        return answer(operation.find_operation(info.context, root.task.parent_key))

    @resolved
    @narrows
    def parts(
        self,
        info: Info,
        root: Parent,
        filter: Annotated[OperationPartFilter | None, argument("Which to list.")] = None,
        first: First = None,
        after: After = None,
    ) -> Connection["Operation"]:
        """One for each target of a command that takes a list, in that list's order."""
        statuses = filter.statuses if filter else None
        return answer(
            queries.list_parts(info.context, root, statuses, info.context.window(first, after))
        )


@output()
class OperationEvent:
    """A change in an operation's status, progress or result."""

    cursor: str = field("For resuming with `after`.")
    status: Status = field("The status at the time of the event.")

    @resolved
    def operation(self, info: Info, root: strawberry.Parent[streams.OperationEvent]) -> Operation:
        """The operation as it is now."""
        return answer(operation.find_operation(info.context, root.key))


@input_type
class OperationFilter:
    """Every condition that is given must hold. Parts come only with `deviceId`, `parentId` or
    `includeParts`."""

    device_id: strawberry.ID | None = field(
        "What went to this device. Of a command to a list, that is its part.", default=None
    )
    statuses: list[Status] | None = field("With any of these statuses.", default=None)
    kinds: list[str] | None = field(
        "Made by any of these mutations, such as `meterRecharge`.", default=None
    )
    source: str | None = field("A source's name.", default=None)
    idempotency_key: str | None = field(
        "One of the caller's own keys. A whole operation has it, and its parts do not.",
        default=None,
    )
    part_of: strawberry.ID | None = field(
        "The parts of this operation.", name="parentId", default=None
    )
    include_parts: bool = field("Both whole operations and their parts.", default=False)
    scheduled: bool | None = field(
        "Those that have a `notBefore`, or that have none. Add the status QUEUED for the ones that "
        "are still to come.",
        default=None,
    )


Filter = Annotated[OperationFilter | None, argument("Which operations.")]


def _checked(info: Info, filter: OperationFilter | None) -> OperationFilter | None:
    """A misspelt kind would match nothing, and a billing system would wait for ever."""
    if filter is None or not filter.kinds:
        return filter
    mutations = info.schema._schema.type_map["Mutation"].fields  # type: ignore[attr-defined]
    known = [name for name, one in mutations.items() if "idempotencyKey" in one.args]
    for kind in filter.kinds:
        if kind not in known:
            (nearest,) = get_close_matches(kind[:100], known, n=1, cutoff=0)
            message = f'`kinds`: no operation is of the kind "{kind[:100]}". Try: {nearest}.'
            raise ClientError(ErrorCode.BAD_ARGUMENT, message)
    return filter


@strawberry.type
class Query:
    @query
    def operation(self, info: Info, id: OperationId) -> Operation | None:
        """One operation, or null."""
        return answer(queries.get_operation(info.context, id))

    @query
    @narrows
    def operations(
        self, info: Info, filter: Filter = None, first: First = None, after: After = None
    ) -> Connection[Operation]:
        """Commands to vendors, whoever gave them. Newest first."""
        selection = queries.selection_of(info.context, _checked(info, filter))
        return answer(
            queries.list_operations(info.context, selection, info.context.window(first, after))
        )


@strawberry.type
class Subscription:
    @subscription
    async def operation(self, info: Info, id: OperationId) -> AsyncGenerator[Operation]:
        """The current state at once, then every change. Ends when the operation is done."""
        return answer(streams.follow_operation(info.context, id))

    @subscription
    async def operation_events(
        self, info: Info, filter: Filter = None, after: Resume = None
    ) -> AsyncGenerator[OperationEvent]:
        """Every change of every operation that fits the filter, in order."""
        return answer(streams.follow_operations(info.context, _checked(info, filter), after))
