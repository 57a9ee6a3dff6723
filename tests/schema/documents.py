"""The shortest valid document for any root field."""

from graphql import GraphQLEnumType, GraphQLInputObjectType, GraphQLList, GraphQLNonNull
from graphql import build_schema as read_sdl

from schema import build_schema

SCHEMA = read_sdl(build_schema().as_str())
SCALARS = {
    "Int": "1",
    "Float": "1",
    "Boolean": "true",
    "Decimal": '"1"',
    "Base64": '""',
    "PeriodsInput": '{from: "2026-01-01", to: "2026-01-02", by: DAY}',
    "Date": '"2026-01-01"',
    "DateTime": '"2026-01-01T00:00:00Z"',
}


def required(members):
    return ", ".join(
        f"{name}: {literal(one.type.of_type)}"
        for name, one in members.items()
        if isinstance(one.type, GraphQLNonNull)
    )


def literal(type):
    if isinstance(type, GraphQLList):
        return "[]"
    if isinstance(type, GraphQLInputObjectType) and type.name not in SCALARS:
        return f"{{{required(type.fields)}}}"
    return (
        next(iter(type.values))
        if isinstance(type, GraphQLEnumType)
        else SCALARS.get(type.name, '"x"')
    )


def document(kind, name, field):
    arguments = f"({required(field.args)})" if required(field.args) else ""
    selection = (
        "" if str(field.type).strip("[]!") in ("String", "Int", "Boolean") else "{ __typename }"
    )
    return f"{kind} {{ {name}{arguments} {selection} }}"
