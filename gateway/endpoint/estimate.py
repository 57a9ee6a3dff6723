"""The limit `cost`, where it is set: a guess at an answer's size, made before anything runs."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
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

PAGE_ARGUMENTS = ("first", "last")
DEFAULT_PAGE = 100
PAGE_FIELDS = ("nodes", "edges")
PLAIN_LIST = 10
"""The assumed length of a list that is not paged."""


class _Cost(NamedTuple):
    fixed: int = 0
    per_item: int = 0
    """What lies under `nodes` and `edges`, for the connection above to multiply by its page."""


class Estimate:
    """Of a valid operation, with one set of variables."""

    def __init__(
        self,
        schema: GraphQLSchema,
        document: DocumentNode,
        operation: OperationDefinitionNode,
        variables: Mapping[str, Any],
        page_size: int,
    ) -> None:
        self._schema = schema
        self._page_size = page_size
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
        self._of_fragments: dict[str, _Cost] = {}
        self._page_sizes: dict[str, object] = {}
        root = schema.get_root_type(operation.operation)
        self.cost = self._selections(operation.selection_set, root).fixed
        # An absent variable takes its default and a null one does not, so the two must differ.
        self._page_sizes = {name: variables.get(name, ...) for name in self._page_sizes}
        self._variables = {}  # They may hold a file or a password.

    def holds_for(self, variables: Mapping[str, Any]) -> bool:
        return all(variables.get(name, ...) == size for name, size in self._page_sizes.items())

    def _selections(self, selections: SelectionSetNode, parent: Any) -> _Cost:
        costs = []
        for node in selections.selections:
            if isinstance(node, FieldNode):
                costs.append(self._field(node, parent))
            elif isinstance(node, FragmentSpreadNode):
                costs.append(self._fragment(node.name.value))
            elif isinstance(node, InlineFragmentNode):
                condition = node.type_condition
                narrowed = self._schema.get_type(condition.name.value) if condition else parent
                costs.append(self._selections(node.selection_set, narrowed))
        return _Cost(*map(sum, zip(*costs, strict=True)))

    def _fragment(self, name: str) -> _Cost:
        if name not in self._of_fragments:
            fragment = self._fragments[name]
            parent = self._schema.get_type(fragment.type_condition.name.value)
            self._of_fragments[name] = self._selections(fragment.selection_set, parent)
        return self._of_fragments[name]

    def _field(self, node: FieldNode, parent: Any) -> _Cost:
        field = self._schema.get_field(parent, node.name.value)
        if node.selection_set is None or field is None:
            return _Cost(1)
        inner = self._selections(node.selection_set, get_named_type(field.type))
        length = self._page(node) if "first" in field.args or "last" in field.args else PLAIN_LIST
        cost = inner.fixed + length * inner.per_item
        if not is_list_type(get_nullable_type(field.type)):
            return _Cost(1 + cost)
        if node.name.value in PAGE_FIELDS and parent.name.endswith("Connection"):
            return _Cost(1, cost)
        return _Cost(1 + cost * length)

    def _page(self, node: FieldNode) -> int:
        asked = []
        for argument in node.arguments or ():
            if argument.name.value in PAGE_ARGUMENTS:
                if isinstance(argument.value, VariableNode):
                    self._page_sizes[argument.value.name.value] = ...
                value = value_from_ast_untyped(argument.value, self._variables)
                if isinstance(value, int | float):
                    asked.append(value)
        # A page that is out of range is the resolver's to refuse, which says it more plainly.
        return int(max(1, min(max(asked, default=DEFAULT_PAGE), self._page_size)))
