"""What a client asks before it starts: what it may do, and how the gateway stands."""

from datetime import datetime

import strawberry

from connectors import store
from resolvers.base import access
from schema.declare import Info, answer, enum, field, narrows, output, query, resolved

enum(
    access.Scope,
    "What a credential allows. No scope implies another, except that PAY allows RECHARGE.",
    READ="Queries and subscriptions.",
    OPERATE="Reads from meters, tests, reporting settings, names, sites and imports.",
    PAY="Whatever changes a bill.",
    ADMIN="Whatever switches a supply or plant, opens a network, restarts, erases or deletes.",
    RECHARGE="`meterRecharge`, and nothing else of PAY.",
    DELEGATE="`accessTokenCreate`.",
)
enum(
    store.DatabaseProblem,
    "Why the gateway cannot rely on its database.",
    FULL="Its disk is full.",
    DAMAGED="Part of it cannot be read. It needs a restore.",
    UNAVAILABLE="It is out of reach, locked, or refuses writes for another reason.",
)


@output()
class Caller:
    """Whoever sent this request."""

    name: str = field("A key's name, or a token's issuer and subject. It owns idempotency keys.")

    @resolved
    def scopes(self, root: strawberry.Parent[access.Caller]) -> list[access.Scope]:
        """What the caller may do."""
        return [scope for scope in access.Scope if scope in root.scopes]

    @resolved
    def confined(self, root: strawberry.Parent[access.Caller]) -> bool:
        """Whether it sees only some sites or devices, as a tenant's token does."""
        return bool(root.fences)


@output()
class DatabaseHealth:
    """What this replica last saw of the gateway's own database, at most a few seconds ago."""

    writable: bool = field("While it is false, expect commands to get STORE_UNAVAILABLE.")
    problem: store.DatabaseProblem | None = field("The kind of failure.")
    message: str | None = field("The failure, in words.")
    failing_since: datetime | None = field("When the present failure began.")

    @resolved
    def size_bytes(self, info: Info, root: strawberry.Parent[store.DatabaseHealth]) -> float | None:
        """What it takes on disk. Null for a caller who does not see every source."""
        return root.size_bytes if info.context.caller.sees_everything else None

    @resolved
    def free_bytes(self, info: Info, root: strawberry.Parent[store.DatabaseHealth]) -> float | None:
        """The room on its disk. Null for such a caller, and for PostgreSQL."""
        return root.free_bytes if info.context.caller.sees_everything else None


@strawberry.type
class Query:
    @query
    def database_health(self, info: Info) -> DatabaseHealth:
        """Whether commands can be stored. Poll it: a database that is full can hold no alert."""
        return answer(info.context.hub.database.health)

    @query
    @narrows
    def caller(self, info: Info) -> Caller:
        """Who is asking, so that a page can offer only the commands that will be allowed."""
        return answer(info.context.caller)

    @query
    @narrows
    def event_cursor(self, info: Info) -> str:
        """A cursor for now, to give as `after` to any stream but `sensorCalibration`.

        Ask for it, then query the state, then subscribe with it: nothing falls between the query
        and the stream, and a client that has had no event yet can still resume.
        """
        log = info.context.hub.log
        return log.cursor(log.position)
