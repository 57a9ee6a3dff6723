"""The GraphQL schema: declarations that bind fields to resolvers."""

from schema.roots import build_schema

__all__ = ["build_schema"]
