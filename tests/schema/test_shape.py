from pathlib import Path

import pytest
from graphql import build_schema as read_sdl
from graphql import find_breaking_changes, is_specified_scalar_type

from schema import build_schema


@pytest.fixture(scope="module")
def schema():
    return read_sdl(build_schema().as_str())


def own_types(schema):
    return [
        type
        for name, type in schema.type_map.items()
        if not name.startswith("__") and not is_specified_scalar_type(type)
    ]


def test_every_type_field_argument_and_value_is_described(schema):
    described = {}
    for type in own_types(schema):
        described[type.name] = type
        for name, member in (getattr(type, "fields", None) or getattr(type, "values", {})).items():
            described[f"{type.name}.{name}"] = member
            described |= {
                f"{type.name}.{name}({key})": one
                for key, one in getattr(member, "args", {}).items()
            }

    assert [name for name, one in described.items() if not one.description] == []


def test_every_connection_pages_in_the_same_way(schema):
    for type in own_types(schema):
        for name, field in getattr(type, "fields", {}).items():
            if str(field.type).rstrip("!").endswith("Connection"):
                connection = schema.type_map[str(field.type).rstrip("!")]
                assert {"first", "after"} <= field.args.keys(), f"{type.name}.{name}"
                assert {"nodes", "edges", "pageInfo", "totalCount"} <= connection.fields.keys()


def test_every_mutation_reports_user_errors_and_every_command_takes_a_key(schema):
    for name, mutation in schema.mutation_type.fields.items():
        payload = mutation.type.of_type
        assert str(payload.fields["userErrors"].type) == "[UserError!]!", name
        if "operation" in payload.fields and not name.startswith("operation"):
            assert {"idempotencyKey", "options"} <= mutation.args.keys(), name


def test_the_promised_spine_is_kept(schema):
    spine = Path(__file__).parents[3] / "shared" / "core.graphql"
    if not spine.exists():
        pytest.skip("../shared is absent")

    changes = find_breaking_changes(read_sdl(spine.read_text()), schema)

    assert [change.description for change in changes] == []
