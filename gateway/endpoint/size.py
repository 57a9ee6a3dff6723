"""Measures an operation before it runs.

Strawberry's depth and alias limiters walk a fragment again at each spread, which takes exponential
time on a short document, and they have no notion of cost. This measures each fragment once.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    GraphQLNamedType,
    GraphQLSchema,
    InlineFragmentNode,
    OperationDefinitionNode,
    SelectionSetNode,
    VariableNode,
    get_named_type,
    get_nullable_type,
    is_list_type,
    value_from_ast_untyped,
)

from gateway.endpoint.limits import Limits
from gateway.endpoint.refusals import Refused

PAGE_ARGUMENTS = ("first", "last")
DEFAULT_PAGE = 100
PAGE_FIELDS = ("nodes", "edges")
PLAIN_LIST = 10
"""The assumed length of a list that is not paged."""

ADVICE = {
    "depth": "This operation is {:,} levels deep.",
    "aliases": "This operation has {:,} aliases.",
    "fields": "This operation has {:,} fields, with its fragments written out.",
    "cost": "This operation could return {:,} values. Ask for smaller pages with `first`.",
}


class Size(NamedTuple):
    depth: int = 0
    aliases: int = 0
    fields: int = 0
    cost: int = 0
    cost_per_item: int = 0
    """What lies under `nodes` and `edges`, for the connection above to multiply by its page."""

    def beside(self, other: "Size") -> "Size":
        sums = (mine + theirs for mine, theirs in zip(self[1:], other[1:], strict=True))
        return Size(max(self.depth, other.depth), *sums)


class SizeEstimate:
    """One measurement of a valid operation, with one set of variables."""

    def __init__(
        self,
        schema: GraphQLSchema,
        document: DocumentNode,
        operation: OperationDefinitionNode,
        variables: Mapping[str, Any],
        limits: Limits,
    ) -> None:
        self._schema = schema
        self._limits = limits
        self._variables = {
            definition.variable.name.value: value_from_ast_untyped(definition.default_value)
            for definition in operation.variable_definitions or ()
            if definition.default_value
        } | dict(variables)
        self._fragments = {
            definition.name.value: definition
            for definition in document.definitions
            if isinstance(definition, FragmentDefinitionNode)
        }
        self._fragment_sizes: dict[str, Size] = {}
        self.page_variables: set[str] = set()
        """The variables on which the cost depends."""
        root = schema.get_root_type(operation.operation)
        self._size = self._selections(operation.selection_set, root)

    def enforce(self) -> None:
        for limit, advice in ADVICE.items():
            found, maximum = getattr(self._size, limit), getattr(self._limits, limit)
            if found > maximum:
                raise Refused.over_limit(limit, maximum, advice.format(found))

    def _selections(self, selections: SelectionSetNode, parent: GraphQLNamedType | None) -> Size:
        size = Size()
        for node in selections.selections:
            if isinstance(node, FieldNode):
                size = size.beside(self._field(node, parent))
            elif isinstance(node, FragmentSpreadNode):
                size = size.beside(self._fragment(node.name.value))
            elif isinstance(node, InlineFragmentNode):
                condition = node.type_condition
                narrowed = self._schema.get_type(condition.name.value) if condition else parent
                size = size.beside(self._selections(node.selection_set, narrowed))
        return size

    def _fragment(self, name: str) -> Size:
        if name not in self._fragment_sizes:
            fragment = self._fragments[name]
            parent = self._schema.get_type(fragment.type_condition.name.value)
            self._fragment_sizes[name] = self._selections(fragment.selection_set, parent)
        return self._fragment_sizes[name]

    def _field(self, node: FieldNode, parent: Any) -> Size:
        aliases = 1 if node.alias else 0
        name = node.name.value
        field = self._schema.get_field(parent, name)
        if node.selection_set is None or field is None:
            return Size(1, aliases, 1, 1)

        inner = self._selections(node.selection_set, get_named_type(field.type))
        length = self._page(node) if "first" in field.args or "last" in field.args else PLAIN_LIST
        cost, cost_per_item = inner.cost + length * inner.cost_per_item, 0
        if is_list_type(get_nullable_type(field.type)):
            if name in PAGE_FIELDS and parent.name.endswith("Connection"):
                cost, cost_per_item = 0, cost
            else:
                cost *= length
        # Introspection is deep by nature, and graphql-core has a rule of its own to bound it.
        depth = 1 if name.startswith("__") else 1 + inner.depth
        return Size(depth, aliases + inner.aliases, 1 + inner.fields, 1 + cost, cost_per_item)

    def _page(self, node: FieldNode) -> int:
        asked = []
        for argument in node.arguments or ():
            if argument.name.value in PAGE_ARGUMENTS:
                if isinstance(argument.value, VariableNode):
                    self.page_variables.add(argument.value.name.value)
                value = value_from_ast_untyped(argument.value, self._variables)
                if isinstance(value, int | float):
                    asked.append(value)
        # A page that is out of range is the resolver's to refuse, which says it more plainly.
        return int(max(1, min(max(asked, default=DEFAULT_PAGE), self._limits.page_size)))
