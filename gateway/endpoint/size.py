"""Measures an operation before it runs. Its answer is measured as it is built, by a `Room`.

Strawberry's depth and alias limiters walk a fragment again at each spread, which takes exponential
time on a short document. This measures each fragment once.
"""

from functools import cache
from typing import NamedTuple

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    InlineFragmentNode,
    OperationDefinitionNode,
    SelectionSetNode,
)

from gateway.endpoint.limits import Limits
from gateway.endpoint.refusals import Refused

ADVICE = {
    "depth": "This operation is {:,} levels deep.",
    "aliases": "This operation has {:,} aliases.",
    "fields": "This operation has {:,} fields, with its fragments written out.",
}


class Size(NamedTuple):
    depth: int = 0
    aliases: int = 0
    fields: int = 0

    def beside(self, other: "Size") -> "Size":
        depth = max(self.depth, other.depth)
        return Size(depth, self.aliases + other.aliases, self.fields + other.fields)


def enforce_size(
    document: DocumentNode, operation: OperationDefinitionNode, limits: Limits
) -> Size:
    """The document must be valid."""
    fragments = {
        definition.name.value: definition.selection_set
        for definition in document.definitions
        if isinstance(definition, FragmentDefinitionNode)
    }

    @cache
    def of_fragment(name: str) -> Size:
        return of_selections(fragments[name])

    def of_selections(selections: SelectionSetNode) -> Size:
        size = Size()
        for node in selections.selections:
            if isinstance(node, FieldNode):
                size = size.beside(of_field(node))
            elif isinstance(node, FragmentSpreadNode):
                size = size.beside(of_fragment(node.name.value))
            elif isinstance(node, InlineFragmentNode):
                size = size.beside(of_selections(node.selection_set))
        return size

    def of_field(node: FieldNode) -> Size:
        inner = of_selections(node.selection_set) if node.selection_set else Size()
        # Introspection is deep by nature, and graphql-core has a rule of its own to bound it.
        depth = 1 if node.name.value.startswith("__") else 1 + inner.depth
        return Size(depth, bool(node.alias) + inner.aliases, 1 + inner.fields)

    size = of_selections(operation.selection_set)
    for limit, advice in ADVICE.items():
        found, maximum = getattr(size, limit), getattr(limits, limit)
        if found > maximum:
            raise Refused.over_limit(limit, maximum, advice.format(found))
    return size
