"""graphql-core's executor, kept within a `Room`."""

from collections.abc import Awaitable, Sized
from inspect import iscoroutine
from typing import Any, TypeVar

from graphql import GraphQLObjectType, get_nullable_type, is_leaf_type, located_error
from graphql.execution import Executor
from graphql.execution.collect_fields import FieldDetailsList, GroupedFieldSet
from graphql.pyutils import Path

from gateway.plans.room import AnswerTooLarge, Room, weight_of
from gateway.plans.shape import ANY_SIZE
from resolvers.base.eventual import settled

T = TypeVar("T")


class BoundedExecutor(Executor[Any]):
    room: Room

    def run(self, room: Room) -> Any:
        """The operation's result, or an awaitable of it. Either may raise `AnswerTooLarge`."""
        self.room = room
        return self.execute_operation()

    def execute_fields(
        self,
        parent_type: GraphQLObjectType,
        source_value: Any,
        path: Path | None,
        grouped_field_set: GroupedFieldSet,
        position_context: Any,
    ) -> Any:
        room, build = self.room, super().execute_fields
        given = (parent_type, source_value, path, grouped_field_set, position_context)
        width = sum(map(weight_of, grouped_field_set))
        room.left -= width
        if room.left >= 0 or path is None:
            return build(*given)
        part = room.begin(grouped_field_set, (source_value,), width)
        if not part.size:
            output = build(*given)
            return room.end(part, output, pending=self.is_awaitable(output))
        if part.output is not None:
            return part.output

        async def later() -> Any:
            room.refund(part.size - width)
            return await settled(build(*given))

        return later()

    def complete_iterable_value(self, item_type: Any, *given: Any) -> Any:
        items = given[3]
        if isinstance(items, Sized) and is_leaf_type(get_nullable_type(item_type)):
            self.room.spend(len(items))
        return super().complete_iterable_value(item_type, *given)

    def complete_leaf_value(self, return_type: Any, result: Any) -> Any:  # type: ignore[override]
        output = super().complete_leaf_value(return_type, result)
        if return_type.name == ANY_SIZE:
            self.room.weigh(output)
        return output

    def complete_awaitable_value(self, *given: Any) -> Any:
        self.room.awaits()
        return super().complete_awaitable_value(*given)

    async def with_abort_signal(self, awaitable: Awaitable[T]) -> T:
        """Every resolver's awaitable passes here. After a refusal, none is started."""
        try:
            self.room.check()
        except AnswerTooLarge:
            if iscoroutine(awaitable):
                awaitable.close()
            raise
        return await awaitable

    def handle_field_error(
        self, raw_error: Exception, return_type: Any, details: FieldDetailsList, path: Path
    ) -> None:
        if isinstance(raw_error, AnswerTooLarge):
            raise raw_error
        error = located_error(raw_error, [each.node for each in details], path.as_list())
        super().handle_field_error(error, return_type, details, path)
        self.room.fails(error)
