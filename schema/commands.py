"""What every command takes and answers, and how a person steps in afterwards."""

from datetime import datetime
from typing import Annotated

import strawberry

from resolvers.intake import Preview
from resolvers.operations import intervention
from schema.declare import (
    ANY_SCOPE,
    Info,
    answer,
    argument,
    field,
    input_type,
    mutation,
    output,
    resolved,
)
from schema.files import RowsPreview
from schema.operations import Operation, OperationId
from schema.payloads import Payload, UserError, payload, user_errors, warnings


@input_type
class CommandOptions:
    """How a command is run. They may differ when it is repeated with the same key."""

    expires_in_seconds: int | None = field(
        "Do not carry it out later than this. The default depends on the vendor; 30 days at most.",
        default=None,
    )
    wait_seconds: int | None = field(
        "Hold the reply until the operation is done, at most this long: up to 300.", default=None
    )
    not_before: datetime | None = field(
        "Nothing is sent before this time, and the command's life is counted from it. At most 400 "
        "days ahead. A time in the past means now.",
        default=None,
    )


_KEY = "Repeating a command with the same key and input returns the same operation."
IdempotencyKey = Annotated[str | None, argument(_KEY)]
RequiredIdempotencyKey = Annotated[str, argument(f"{_KEY} Use the id that it has in your books.")]
Options = Annotated[
    CommandOptions | None, argument("Its time, its deadline, and whether to wait for it.")
]


@output()
class OperationPayload:
    """The answer to a command: that it is stored, and not that it was carried out."""

    user_errors: list[UserError] = user_errors()
    warnings: list[str] = warnings()

    @resolved
    def operation(self, root: strawberry.Parent[Payload]) -> Operation | None:
        """Null if the command was refused, or was a dry run."""
        return answer(None if isinstance(root.outcome, Preview) else root.outcome)

    @resolved
    def preview(self, root: strawberry.Parent[Payload]) -> RowsPreview | None:
        """With `dryRun`, the rows as they were understood."""
        return answer(root.outcome if isinstance(root.outcome, Preview) else None)


@strawberry.type
class Mutation:
    @mutation(ANY_SCOPE)
    def operation_cancel(self, info: Info, id: OperationId) -> OperationPayload:
        """Withdraws what has not been carried out yet, where the vendor still allows it.

        Needs the scope of the command that made the operation.
        """
        return payload(intervention.cancel(info.context, id))

    @mutation(ANY_SCOPE)
    def operation_resolve(
        self,
        info: Info,
        id: OperationId,
        carried_out: Annotated[bool, argument("True makes it SUCCEEDED, and false FAILED.")],
        note: Annotated[str | None, argument("How that was found out.")] = None,
    ) -> OperationPayload:
        """A person's verdict on an UNCERTAIN operation, or on all its UNCERTAIN parts.

        Needs the scope of the command that made the operation.
        """
        return payload(intervention.resolve(info.context, id, carried_out, note))
