"""What a client asks before it starts: what it may do, and where the streams stand."""

import strawberry

from resolvers.base import access
from schema.declare import Info, answer, enum, field, output, query, resolved

enum(
    access.Scope,
    "What a credential allows. No scope implies another.",
    READ="Queries and subscriptions.",
    OPERATE="Reads from meters, tests, reporting settings, names, sites and imports.",
    PAY="Whatever changes a bill.",
    ADMIN="Whatever switches a supply or plant, opens a network, restarts, erases or deletes.",
)


@output()
class Caller:
    """Whoever sent this request."""

    name: str = field("A key's name, or a token's issuer and subject. It owns idempotency keys.")

    @resolved
    def scopes(self, root: strawberry.Parent[access.Caller]) -> list[access.Scope]:
        """What the caller may do."""
        return [scope for scope in access.Scope if scope in root.scopes]


@strawberry.type
class Query:
    @query
    def caller(self, info: Info) -> Caller:
        """Who is asking, so that a page can offer only the commands that will be allowed."""
        return answer(info.context.caller)

    @query
    def event_cursor(self, info: Info) -> str:
        """The present, as an `after` for any stream but `sensorCalibration`.

        Ask for it, then query the state, then subscribe with it: nothing falls between the query
        and the stream, and a client that has had no event yet can still resume.
        """
        log = info.context.hub.log
        return log.cursor(log.position)
