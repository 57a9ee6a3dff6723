"""One execution of a plan: its errors, its gaps, and the values that compiled code passes up."""

from collections.abc import AsyncIterable, Awaitable, Callable, Iterable, Iterator, Sized
from contextlib import suppress
from typing import Any, TypeAlias, cast

from graphql import (
    ExecutionResult,
    GraphQLError,
    GraphQLObjectType,
    GraphQLResolveInfo,
    Undefined,
    get_argument_values,
    is_abstract_type,
    is_leaf_type,
    located_error,
)
from graphql.execution import Executor
from graphql.execution.collect_fields import FieldDetails
from graphql.execution.executor import invalid_return_type_error
from graphql.execution.values import VariableValues
from graphql.pyutils import Path, is_awaitable, is_iterable

from gateway.plans.gaps import Gaps
from gateway.plans.inputs import Known
from gateway.plans.keepable import can_be_kept
from gateway.plans.room import AnswerTooLarge, Part, Room, size_of
from gateway.plans.shape import ANY_SIZE, Field, Place, Selection
from gateway.plans.source import write_function
from resolvers.base.paging import Page
from resolvers.base.watched import WatchedList

# From the root down: a place for each field, and an index for each list item.
Steps: TypeAlias = tuple[Place | int, ...]
# Where an awaited value goes. None if it is only awaited so that it is not left hanging.
Gap: TypeAlias = tuple[Place, Steps] | None
Seal: TypeAlias = Callable[[Any], Any]


class Run:
    __slots__ = (
        "_data",
        "_errors",
        "_gaps",
        "_make_stock",
        "_nulled",
        "_root",
        "_stock",
        "context",
        "known",
        "recalled",
        "room",
        "seal",
        "variables",
    )

    def __init__(
        self,
        root: Any,
        context: Any,
        variables: VariableValues,
        make_stock: Callable[[Any, Any, VariableValues], Executor[Any]],
        seal: Seal,
        room: Room,
    ) -> None:
        self.context = context
        self.variables = variables
        self.known: Known = {}
        self.seal = seal
        self.room = room
        self.recalled = 0
        """How many kept encodings it has used."""
        self._root = root
        self._make_stock = make_stock
        self._stock: Executor[Any] | None = None
        self._data: dict[str, Any] = {}
        self._errors: list[GraphQLError] = []
        self._nulled: set[Steps] = set()
        self._gaps: Gaps[Gap] | None = None

    def execute(self, stages: Iterator[Selection]) -> ExecutionResult | Awaitable[ExecutionResult]:
        """Run the root's selections in turn, each to its end before the next begins."""
        self._advance(stages)
        return self._finish(stages) if self._gaps else self._result()

    def _advance(self, stages: Iterator[Selection]) -> None:
        while not self._gaps and () not in self._nulled and (stage := next(stages, None)):
            try:
                self._data.update(self._fields(stage, self._root, ()))
            except GraphQLError as error:
                self._record(error, ())
            except AnswerTooLarge:
                if self._gaps:
                    self._gaps.abandon()
                raise

    async def _finish(self, stages: Iterator[Selection]) -> ExecutionResult:
        while self._gaps:
            await self._gaps.close(self._fill)
            self._gaps = None
            self._advance(stages)
        return self._result()

    def _result(self) -> ExecutionResult:
        return ExecutionResult(None if () in self._nulled else self._data, self._errors or None)

    def resolve(self, place: Place, parent: Any, path: Steps) -> Any:
        """Call a field's resolver as the stock executor does."""
        field = place.field
        values = get_argument_values(field.definition, field.nodes[0], self.variables)
        resolver = field.definition.resolve or self._executor().field_resolver
        if field.gate:
            return field.gate.middleware(resolver, parent, self._info(field, path), **values)
        return resolver(parent, self._info(field, path), **values)

    def accept(self, place: Place, value: Any, path: Steps) -> Any:
        """Return the output for a resolved value, or leave a gap if it is an awaitable."""
        if type(value) not in place.classes and is_awaitable(value):
            self._open(value, (place, path))
            return None
        return self.complete(place, value, path)

    def complete(self, place: Place, value: Any, path: Steps) -> Any:
        if selection := place.classes.get(type(value)):
            return self._fields(selection, value, path)
        if isinstance(value, Exception):
            raise value
        field = place.field
        if value is None or value is Undefined:
            if place.required:
                raise TypeError(
                    f"Cannot return null for non-nullable field {field.parent}.{field.name}."
                )
            return None
        if is_leaf_type(place.type):
            output = Executor.complete_leaf_value(place.type, value)
            if place.type.name == ANY_SIZE:
                self.room.weigh(output)
            return output
        if place.item is None:
            return self._fields(self._select(place, value, path), value, path)
        if isinstance(value, AsyncIterable):
            self._open(_listed(value), (place, path))
            return None
        if not is_iterable(value):
            raise GraphQLError(
                f"Expected Iterable, but did not find one for field '{field.parent}.{field.name}'."
            )
        return self._items(place.item, value, path)

    def begin(self, place: Place, parent: Any, counted: int) -> Part:
        """Called for each list of objects in a large answer."""
        # A page and its edges are made anew each time, unlike what is on it.
        is_paged = type(parent) is Page and place.field.name in ("nodes", "edges")
        return self.room.begin(place, parent.nodes if is_paged else (parent,), counted)

    def end(self, part: Part, place: Place, items: Any, output: list[Any], path: Steps) -> Any:
        if not part.size:
            return self.room.end(part, output)
        if part.output is None:
            self._open(self._later(part, items), (place, path))
        return part.output

    async def _later(self, part: Part, items: Any) -> Iterator[Any]:
        def refunding() -> Iterator[Any]:
            self.room.refund(part.size)
            yield from items

        return refunding()

    def keep(self, place: Place, items: WatchedList[Any], output: list[Any]) -> None:
        """Called just after a list was built with no error and no gap, or was passed over."""
        keeper, item = self.room.keeper, place.item
        if keeper and keeper.most_bytes and item and output and can_be_kept(item, items):
            encoded = keeper.encode(output)
            size = size_of(len(items) * item.width, len(encoded))
            keeper.keep(items, (self.room.rights, place.token), encoded, size)

    def fail(self, place: Place, cause: Exception, path: Steps) -> None:
        """Record the error of a place that may be null, and raise that of any other."""
        if isinstance(cause, AnswerTooLarge):
            raise cause
        error = located_error(cause, place.field.nodes, _keys(path))
        if place.required:
            raise error
        self._record(error, path)

    def drop(self, value: Any) -> None:
        """See that the awaitables in a value which is no longer needed are still awaited."""
        if is_awaitable(value):
            self._open(value, None)
        elif isinstance(value, list | tuple | Iterator):
            # The response already has the error that made the value needless.
            with suppress(Exception):
                for item in value:
                    self.drop(item)

    def _fields(self, selection: Selection, parent: Any, path: Steps) -> dict[str, Any]:
        if selection.function is None:
            selection.function = write_function(selection)
        return selection.function(parent, self, path)

    def _items(self, place: Place, items: Iterable[Any], path: Steps) -> list[Any]:
        output = []
        width = place.width or 1
        if counted := isinstance(items, Sized):
            self.room.spend(width * len(items))
        remaining = iter(items)
        for index, item in enumerate(remaining):
            if not counted:
                self.room.spend(width)
            here = (*path, index)
            try:
                output.append(self.accept(place, item, here))
            except Exception as error:
                if place.required:
                    self.drop(remaining)
                self.fail(place, error, here)
                output.append(None)
        return output

    def _select(self, place: Place, value: Any, path: Steps) -> Selection:
        if place.learn(value) and (selection := place.classes[type(value)]):
            return selection
        stock, info = self._executor(), self._info(place.field, path)
        details = [FieldDetails(node, None) for node in place.field.nodes]
        type_ = place.type
        if is_abstract_type(type_):
            name = (type_.resolve_type or stock.type_resolver)(value, info, type_)
            type_ = stock.ensure_valid_runtime_type(name, type_, details, info, value)
        type_ = cast(GraphQLObjectType, type_)
        if type_.is_type_of and not type_.is_type_of(value, info):
            raise invalid_return_type_error(type_, value, details)
        return place.selections[type_]

    def _executor(self) -> Executor[Any]:
        self._stock = self._stock or self._make_stock(self._root, self.context, self.variables)
        return self._stock

    def _info(self, field: Field, path: Steps) -> "GraphQLResolveInfo[Any]":
        linked = to_field = None
        for step in path:
            if isinstance(step, int):
                linked = Path(linked, step, None)
            else:
                linked = to_field = Path(linked, step.field.key, step.field.parent.name)
        return self._executor().build_resolve_info(
            field.definition, field.nodes, field.parent, cast(Path, to_field)
        )

    def _open(self, awaitable: Awaitable[Any], gap: Gap) -> None:
        self.room.awaits()
        self._gaps = self._gaps or Gaps()
        self._gaps.fresh.append((awaitable, gap))

    def _fill(self, gap: Gap, value: Any) -> None:
        if gap is None or self._is_nulled(gap[1]):
            self.drop(value)
            return
        place, path = gap
        try:
            output = self.complete(place, value, path)
        except AnswerTooLarge:
            raise
        except Exception as cause:
            error = located_error(cause, place.field.nodes, _keys(path))
            output, path = None, _nearest_nullable(path)
            self._record(error, path)
        if path:
            *way, last = _keys(path)
            container: Any = self._data
            for key in way:
                container = container[key]
            container[last] = output

    def _record(self, error: GraphQLError, nulled: Steps) -> None:
        self._errors.append(error)
        self._nulled.add(nulled)
        if nulled:
            self.room.fails(error)

    def _is_nulled(self, path: Steps) -> bool:
        return bool(self._nulled) and any(path[:end] in self._nulled for end in range(len(path)))


def _keys(path: Steps) -> list[str | int]:
    return [step if isinstance(step, int) else step.field.key for step in path]


def _nearest_nullable(path: Steps) -> Steps:
    length, place = 0, None
    for end, step in enumerate(path, 1):
        place = step if isinstance(step, Place) else place and place.item
        if place and not place.required:
            length = end
    return path[:length]


async def _listed(items: AsyncIterable[Any]) -> list[Any]:
    return [item async for item in items]
