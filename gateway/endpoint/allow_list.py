"""The only operations that may run, where an operator has listed them."""

from pathlib import Path
from typing import Any

from graphql import (
    REMOVE,
    DocumentNode,
    FieldNode,
    GraphQLSyntaxError,
    Visitor,
    parse,
    print_ast,
    separate_operations,
    visit,
)

from gateway.endpoint.refusals import Refused, RequestErrorCode


class AllowList:
    """Reads a .graphql file, or a folder of them.

    Layout, comments, the order of definitions and `__typename` make no difference, because client
    libraries change all four.
    """

    def __init__(self, path: Path) -> None:
        files = sorted(path.rglob("*.graphql")) if path.is_dir() else [path]
        self._allowed: set[frozenset[str]] = set()
        for file in files:
            try:
                self._allowed |= _operations(parse(file.read_text(encoding="utf-8-sig")))
            except (OSError, UnicodeError, GraphQLSyntaxError) as error:
                raise ValueError(f"Cannot read the allowed operations in {file}: {error}") from None
        if not self._allowed:
            raise ValueError(f"{path} holds no operation. Put the allowed ones in .graphql files.")

    def enforce(self, document: DocumentNode) -> None:
        if not _operations(document) <= self._allowed:
            raise Refused.of(
                RequestErrorCode.OPERATION_NOT_ALLOWED,
                "This gateway runs only the operations on its allow-list, and this is not one.",
            )


class _DropTypename(Visitor):
    def enter_field(self, node: FieldNode, *_: Any) -> Any:
        return REMOVE if node.name.value == "__typename" and not node.alias else None


def _operations(document: DocumentNode) -> set[frozenset[str]]:
    """Each operation with the fragments that it uses, as printed definitions."""
    separate = separate_operations(visit(document, _DropTypename()))
    return {frozenset(map(print_ast, part.definitions)) for part in separate.values()}
