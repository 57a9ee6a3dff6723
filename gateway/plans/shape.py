"""The places that an operation's response can have, worked out before it runs."""

import builtins
import dataclasses
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from inspect import iscoroutinefunction
from typing import Any

from graphql import (
    FieldNode,
    GraphQLField,
    GraphQLInterfaceType,
    GraphQLList,
    GraphQLNonNull,
    GraphQLObjectType,
    GraphQLOutputType,
    GraphQLSchema,
    GraphQLUnionType,
    OperationDefinitionNode,
    OperationType,
    SelectionSetNode,
    TypeNameMetaFieldDef,
    Undefined,
)
from graphql.execution.collect_fields import FragmentDetails, collect_fields
from graphql.execution.values import VariableValues
from graphql.pyutils import is_awaitable

from gateway.plans.bindings import Attribute, Call, bind, is_written_as
from gateway.plans.room import weight_of
from resolvers.base.hints import ChecksModel

# Code that makes a class for each value must not be able to grow a plan.
_MAX_CLASSES = 64
ANY_SIZE = "JSON"
"""The scalar of which one value can be as large as many."""


class NotCoveredError(Exception):
    """The operation is left to the stock executor."""


@dataclass(slots=True)
class Budget:
    """What one plan may still spend. Fragments can make a short document very large."""

    shapes: int = 16
    visits: int = 20_000
    fields: int = 1_500
    inlined_fields: int = 500

    def visit(self, selection_set: SelectionSetNode) -> None:
        self.visits -= len(selection_set.selections)
        if self.visits < 0:
            raise NotCoveredError


@dataclass(frozen=True, slots=True)
class Gate:
    """Middleware for the fields that have `mark` among their extensions."""

    middleware: Callable[..., Any]
    mark: str


@dataclass(slots=True, eq=False)
class Field:
    """A field of one object type, with all the nodes that ask for it under one key."""

    key: str
    nodes: list[FieldNode]
    parent: GraphQLObjectType
    definition: GraphQLField
    binding: Attribute | Call | None
    gate: Gate | None = None

    @property
    def name(self) -> str:
        return self.nodes[0].name.value


@dataclass(slots=True, eq=False)
class Selection:
    """The fields that are asked of one object type."""

    type: GraphQLObjectType
    places: list["Place"]
    budget: Budget
    function: Callable[..., dict[str, Any]] | None = None
    width: int = dataclasses.field(init=False)

    def __post_init__(self) -> None:
        self.width = sum(weight_of(place.field.key) + place.width for place in self.places)


@dataclass(slots=True, eq=False)
class Place:
    """Where a value goes: a field, or the items of a list."""

    field: Field
    type: GraphQLOutputType
    required: bool
    item: "Place | None"
    selections: dict[GraphQLObjectType, Selection]
    # Classes whose instances need no checks here, each with its selection unless this is a leaf.
    classes: dict[builtins.type, Selection | None] = dataclasses.field(default_factory=dict)
    # The first of them. Most places see no other, and a comparison is quicker than a lookup.
    usual: builtins.type | None = None
    # Stands for this place in what outlives the plan.
    token: object = dataclasses.field(default_factory=object)

    @property
    def width(self) -> int:
        """The most values that an object here can have, outside its lists."""
        return max((each.width for each in self.selections.values()), default=0)

    @property
    def may_be_kept(self) -> bool:
        """Whether some type of object here is asked only for attributes, and for no list."""
        return any(
            all(
                place.field.definition is TypeNameMetaFieldDef
                or (isinstance(place.field.binding, Attribute) and place.item is None)
                for place in selection.places
            )
            for selection in self.selections.values()
        )

    @property
    def holds_lists(self) -> bool:
        """Whether an object here has a list of objects among its own fields."""
        places = (place for each in self.selections.values() for place in each.places)
        return any(place.item and place.item.selections for place in places)

    def learn(self, value: object) -> bool:
        """Remember the value's class, if that alone decides how the value is completed."""
        if value is None or value is Undefined or isinstance(value, Exception):
            return False
        if is_awaitable(value) or len(self.classes) >= _MAX_CLASSES:
            return False
        selection = self._select(type(value))
        if self.selections and selection is None:
            return False
        self.classes[type(value)] = selection
        self.usual = self.usual or type(value)
        return True

    def _select(self, class_: builtins.type) -> Selection | None:
        if isinstance(self.type, GraphQLInterfaceType | GraphQLUnionType):
            # Strawberry's own type resolvers take the first match, unless the value names its type.
            if hasattr(class_, "__strawberry_definition__") or hasattr(class_, "keys"):
                return None
            resolvers = ("_get_resolve_type.<locals>.resolve_type", "_resolve_union_type")
            if not any(is_written_as(self.type.resolve_type, name) for name in resolvers):
                return None
        for type_, selection in self.selections.items():
            if type_.is_type_of is None:
                if type_ is self.type:
                    return selection
            elif not isinstance(type_.is_type_of, ChecksModel):
                return None
            elif issubclass(class_, type_.is_type_of.model):
                return selection
        return None


@dataclass(slots=True)
class Shaper:
    """Expands selection sets, for given values of the `@skip` and `@include` conditions."""

    schema: GraphQLSchema
    fragments: dict[str, FragmentDetails]
    variables: VariableValues
    budget: Budget
    gate: Gate | None = None
    # Sharing selections makes nested abstract types add up, where they would multiply.
    _known: dict[tuple[object, ...], Selection] = dataclasses.field(default_factory=dict)

    def select(self, type_: GraphQLObjectType, sets: list[SelectionSetNode]) -> Selection:
        identity = (type_, *map(id, sets))
        if identity not in self._known:
            self._known[identity] = Selection(type_, self._places(type_, sets), self.budget)
        return self._known[identity]

    def _places(self, type_: GraphQLObjectType, sets: list[SelectionSetNode]) -> list[Place]:
        # Only the collector of root fields reports its visits, so the sets pose as an operation.
        merged = SelectionSetNode(selections=tuple(s for each in sets for s in each.selections))
        operation = OperationDefinitionNode(operation=OperationType.QUERY, selection_set=merged)
        grouped = collect_fields(
            self.schema,
            self.fragments,
            self.variables,
            type_,
            operation,
            on_selection_set=self.budget.visit,
        ).grouped_field_set
        self.budget.fields -= len(grouped)
        if self.budget.fields < 0:
            raise NotCoveredError
        places = []
        for key, details in grouped.items():
            nodes = [each.node for each in details]
            if definition := self.schema.get_field(type_, nodes[0].name.value):
                given = {argument.name.value for argument in nodes[0].arguments or ()}
                gate = self.gate if self.gate and self.gate.mark in definition.extensions else None
                binding = None if gate else bind(self.schema, definition, given)
                asked = Field(key, nodes, type_, definition, binding, gate)
                places.append(self._place(asked, definition.type))
        return places

    def _place(self, asked: Field, declared: GraphQLOutputType) -> Place:
        type_ = declared.of_type if isinstance(declared, GraphQLNonNull) else declared
        item = self._place(asked, type_.of_type) if isinstance(type_, GraphQLList) else None
        sets = [node.selection_set for node in asked.nodes if node.selection_set]
        selections = {each: self.select(each, sets) for each in self._object_types(type_)}
        return Place(asked, type_, type_ is not declared, item, selections)

    def _object_types(self, type_: GraphQLOutputType) -> Iterable[GraphQLObjectType]:
        if isinstance(type_, GraphQLInterfaceType | GraphQLUnionType):
            types, resolve_type = self.schema.get_possible_types(type_), type_.resolve_type
        elif isinstance(type_, GraphQLObjectType):
            types, resolve_type = [type_], None
        else:
            return ()
        self.budget.visits -= len(types)
        tests = (resolve_type, *(each.is_type_of for each in types))
        if self.budget.visits < 0 or any(map(iscoroutinefunction, tests)):
            raise NotCoveredError
        return types
