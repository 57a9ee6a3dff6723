"""Tokens that a backend makes for its users."""

from datetime import datetime
from typing import Annotated

import strawberry

from resolvers.base.access import Scope
from resolvers.fields import delegation
from schema.declare import (
    Info,
    answer,
    argument,
    field,
    input_type,
    mutation,
    narrows,
    output,
    resolved,
)
from schema.payloads import Payload, UserError, payload, user_errors


@input_type
class AccessGrantInput:
    """It sees these sites and these devices, as far as its maker does. Give at least one."""

    name: str = field("Who it is for. Logs show it after the name of the key that made it.")
    site_ids: list[strawberry.ID] | None = field(
        "These sites, with whatever devices are there at the time.", default=None
    )
    device_ids: list[strawberry.ID] | None = field("These devices.", default=None)
    since: datetime | None = field(
        "Nothing from before this time is shown, as for a tenant who moved in then.", default=None
    )
    expires_in_seconds: int | None = field(
        "15 minutes by default, and a day at most.", default=None
    )


@output()
class AccessTokenPayload:
    """The answer to `accessTokenCreate`."""

    user_errors: list[UserError] = user_errors()

    @resolved
    def token(self, root: strawberry.Parent[Payload]) -> str | None:
        """Send it as a key is sent. Null if it was refused."""
        return answer(getattr(root.outcome, "token", None))

    @resolved
    def expires_at(self, root: strawberry.Parent[Payload]) -> datetime | None:
        """When it ends, unless the key that made it is removed first."""
        return answer(getattr(root.outcome, "expires_at", None))


@strawberry.type
class Mutation:
    @mutation(Scope.DELEGATE)
    @narrows
    def access_token_create(
        self, info: Info, grant: Annotated[AccessGrantInput, argument("What it may see.")]
    ) -> AccessTokenPayload:
        """A token that can only read, for a browser or a phone. Its maker must have `read`."""
        return payload(delegation.create_token(info.context, grant))
