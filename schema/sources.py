"""Node, and the sources that everything comes from."""

from datetime import datetime
from typing import Annotated

import strawberry

from connectors.errors import SourceErrorCode
from resolvers.fields.readings import find_node
from resolvers.sources import source
from resolvers.vendors import Vendor
from schema.declare import Info, answer, argument, enum, field, interface, output, query

enum(
    Vendor,
    "A kind of outside system.",
    **{vendor.name: source.source_class(vendor).summary for vendor in Vendor},
)
enum(
    SourceErrorCode,
    "Why a source failed. The same words are the `extensions.code` of a field's error.",
    SOURCE_UNREACHABLE="No connection could be made, or it broke.",
    SOURCE_TIMEOUT="It did not answer in time.",
    SOURCE_FAULT="It reported a fault of its own.",
    SOURCE_BAD_REPLY="Its answer could not be understood.",
    SOURCE_ACCESS_DENIED="It refused the configured credentials.",
    SOURCE_RATE_LIMITED="It asked for a pause.",
    SOURCE_REJECTED="It refused this request.",
)

SourceName = Annotated[str, argument("The source's name in the configuration.")]


@interface
class Node:
    """Ids are opaque, and the same after a restart and on every replica."""

    id: strawberry.ID = field("For `node(id)`, and for commands.")


@output()
class SourceHealth:
    """What the latest calls say about a source."""

    reachable: bool | None = field(
        "Whether the latest call got a usable answer. Null before the first."
    )
    checked_at: datetime | None = field("When that call ended.")
    failing_since: datetime | None = field("When the present outage began.")
    code: SourceErrorCode | None = field("The kind of failure.")
    message: str | None = field("The failure and any warnings, in words.")
    warnings: list[str] = field("What is amiss although it answers, such as unreadable records.")


@output(source.Source)
class Source(Node):
    """One configured vendor account, or one EpiSensor gateway."""

    name: str = field("Its name in the configuration.")
    vendor: Vendor = field("Whose API it is.")
    health: SourceHealth = field("Whether it answers.")


@strawberry.type
class Query:
    @query
    def node(
        self, info: Info, id: Annotated[strawberry.ID, argument("Any `Node`'s id.")]
    ) -> Node | None:
        """Whatever has this id, or null."""
        return answer(find_node(info.context, id))

    @query
    def sources(self, info: Info) -> list[Source]:
        """The sources that the caller may see, in order of name."""
        return answer(info.context.sources())
