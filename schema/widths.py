"""How many values a document asks of each row in a list, before there are any rows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from graphql import FieldNode, FragmentDefinitionNode, InlineFragmentNode, SelectionSetNode

from schema.declare import Info

_Fragments = Mapping[str, FragmentDefinitionNode]


def values_per_row(info: Info, *lists: str) -> int:
    """For a field that is a list, or that has these `lists`. A row must have no abstract type.

    It is never more than the truth, since what a directive may skip is left out.
    """
    raw, known = info._raw_info, info.context.forecast.widths
    if (key := tuple(map(id, raw.field_nodes))) not in known:
        fragments = raw.fragments
        rows = [raw.field_nodes]
        if lists:
            rows = [one for one in _groups(rows[0], fragments) if one[0].name.value in lists]
        known[key] = sum(_values(one, fragments) for one in rows) or 1
    return known[key]


def _values(nodes: Iterable[FieldNode], fragments: _Fragments) -> int:
    return sum(1 + _values(group, fragments) for group in _groups(nodes, fragments))


def _groups(nodes: Iterable[FieldNode], fragments: _Fragments) -> Iterable[list[FieldNode]]:
    """The fields just below these, gathered by their keys in the answer."""
    groups = defaultdict(list)
    for node in nodes:
        for field in _fields(node.selection_set, fragments):
            groups[(field.alias or field.name).value].append(field)
    return groups.values()


def _fields(selections: SelectionSetNode | None, fragments: _Fragments) -> Iterator[FieldNode]:
    for node in selections.selections if selections else ():
        if node.directives:
            continue
        if isinstance(node, FieldNode):
            yield node
        else:
            fragment = node if isinstance(node, InlineFragmentNode) else fragments[node.name.value]  # type: ignore[attr-defined]
            yield from _fields(fragment.selection_set, fragments)
