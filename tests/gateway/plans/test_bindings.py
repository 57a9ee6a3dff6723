"""Plans still work if Strawberry's wrappers change, but several times slower. These tests tell."""

import pytest
from graphql import is_object_type

from gateway.plans.bindings import Attribute, Call, bind
from schema import build_schema

SCHEMA = build_schema()._schema


def shortcut(path, *given):
    type_name, name = path.split(".")
    return bind(SCHEMA, SCHEMA.type_map[type_name].fields[name], given)


def test_every_field_with_no_resolver_is_read_as_an_attribute():
    plain = [
        f"{type_.name}.{name}"
        for type_ in SCHEMA.type_map.values()
        if is_object_type(type_) and not type_.name.startswith("__")
        for name, field in type_.fields.items()
        if not field.extensions["strawberry-definition"].base_resolver
        and not hasattr(field.resolve, "guard")
    ]

    assert len(plain) > 400
    assert [path for path in plain if not isinstance(shortcut(path), Attribute)] == []


@pytest.mark.parametrize(
    ("path", "given", "is_guarded"),
    [
        ("Query.sensorNodes", ["first"], True),
        ("Query.node", ["id"], True),
        ("SensorNode.openAlerts", [], False),
        ("ElectricityMeter.consumption", ["measure", "periods"], False),
    ],
)
def test_a_resolver_is_called_directly_and_keeps_its_scope(path, given, is_guarded):
    found = shortcut(path, *given)

    assert isinstance(found, Call)
    assert (found.guard is not None) == is_guarded
