"""Tells a request's context which mutation is running, so that an error can say what was stored."""

from collections.abc import Callable
from typing import Any

from graphql import GraphQLResolveInfo, GraphQLSchema

from resolvers.base.hints import Receipts
from resolvers.context import Context


def keep_receipts(schema: GraphQLSchema) -> None:
    assert schema.mutation_type
    for field in schema.mutation_type.fields.values():
        assert field.resolve
        field.resolve = _announcing(field.resolve)


def _announcing(resolve: Callable[..., Any]) -> Callable[..., Any]:
    def announce(root: object, info: GraphQLResolveInfo[Context], /, **arguments: object) -> object:
        receipts = info.context.receipts = info.context.receipts or Receipts()
        receipts.running = str(info.path.key)
        return resolve(root, info, **arguments)

    return announce
