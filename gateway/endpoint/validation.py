"""Validates a document in a time that follows its length.

The rule that fields of one name can be merged compares every pair of them, so a short document can
take seconds. Nearly always they are plainly the same field, which one pass can show. Only a
document for which it cannot is given to the rule, with little to spend.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    GraphQLError,
    GraphQLSchema,
    InlineFragmentNode,
    OperationDefinitionNode,
    OverlappingFieldsCanBeMergedRule,
    SelectionSetNode,
    ValidationContext,
    get_named_type,
    specified_rules,
    validate,
)
from strawberry.schema.schema import validate_document

MOST_VISITS = 30_000
MOST_COMPARISONS = 50_000
"""In graphql-core's units, of which it allows ten times as many."""

_QUICK_RULES = tuple(one for one in specified_rules if one is not OverlappingFieldsCanBeMergedRule)
_Sets = list[tuple[Any, SelectionSetNode]]
"""Selection sets, each with its parent type."""


def mistakes_in(schema: GraphQLSchema, document: DocumentNode) -> list[GraphQLError]:
    errors = validate_document(schema, document, _QUICK_RULES)
    if not errors and not _Repeats(schema, document).are_alike():
        errors = validate(schema, document, [_BriefComparison])
    if errors and errors[-1].message == "Validation aborted.":
        errors[-1].message = "The document is too repetitive or too deep to validate."
    return errors


class _BriefComparison(OverlappingFieldsCanBeMergedRule):
    def __init__(self, context: ValidationContext) -> None:
        super().__init__(context)
        self.rule_context.remaining_complexity_budget = MOST_COMPARISONS


class _Repeats:
    """For a document that is valid by every other rule."""

    def __init__(self, schema: GraphQLSchema, document: DocumentNode) -> None:
        self._schema = schema
        self._definitions = document.definitions
        self._fragments = {
            each.name.value: each
            for each in document.definitions
            if isinstance(each, FragmentDefinitionNode)
        }
        self._visits = 0

    def are_alike(self) -> bool:
        """Whether all fields that share a place have one name, type and text of arguments."""
        waiting: list[_Sets] = [
            [(self._schema.get_root_type(each.operation), each.selection_set)]
            for each in self._definitions
            if isinstance(each, OperationDefinitionNode)
        ]
        while waiting:
            for group in self._groups(waiting.pop()):
                spellings = {(str(type_), node.name.value, *_texts(node)) for type_, node in group}
                if len(spellings) > 1:
                    return False
                sets = ((get_named_type(type_), node.selection_set) for type_, node in group)
                waiting.append([(type_, inner) for type_, inner in sets if inner])
            if self._visits > MOST_VISITS:
                return False
        return True

    def _groups(self, sets: _Sets) -> Iterable[list[tuple[Any, FieldNode]]]:
        """The fields under each key, with their types."""
        groups, spread = defaultdict(list), set()
        while sets:
            parent, selection_set = sets.pop()
            self._visits += len(selection_set.selections)
            for node in selection_set.selections:
                if isinstance(node, FieldNode):
                    field = parent and self._schema.get_field(parent, node.name.value)
                    groups[(node.alias or node.name).value].append((field and field.type, node))
                elif isinstance(node, InlineFragmentNode):
                    sets.append((self._type_of(node) or parent, node.selection_set))
                elif isinstance(node, FragmentSpreadNode) and node.name.value not in spread:
                    spread.add(node.name.value)
                    fragment = self._fragments[node.name.value]
                    sets.append((self._type_of(fragment), fragment.selection_set))
        return groups.values()

    def _type_of(self, fragment: InlineFragmentNode | FragmentDefinitionNode) -> object:
        return fragment.type_condition and self._schema.get_type(fragment.type_condition.name.value)


def _texts(field: FieldNode) -> list[str]:
    places = (argument.loc for argument in field.arguments or ())
    return sorted(place.source.body[place.start : place.end] for place in places if place)
