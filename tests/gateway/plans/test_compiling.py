from itertools import product

import pytest
from graphql import build_schema, execute_sync, get_introspection_query, parse, validate

from gateway.plans import compile_plan
from tests.gateway.plans.zoo import World, build_zoo

ZOO = build_zoo()
LOOP = build_schema("type Query { name: String, next: Query, rows: [[Query]] }")
ROOT = {"name": "root"}
ROOT.update(next=ROOT, rows=[[ROOT]])


def assert_as_stock(plan, document, variables=None):
    assert plan.execute(ROOT, None, variables) == execute_sync(
        LOOP, document, ROOT, None, variables
    )


def test_introspection_is_answered_as_by_the_stock_executor():
    document = parse(get_introspection_query())

    assert compile_plan(ZOO, document, None).execute(None, None, None) == execute_sync(
        ZOO, document
    )


def test_the_named_operation_is_the_one_that_runs():
    plan = compile_plan(LOOP, parse("query A { a: name } query B { b: name }"), "B")

    assert plan.execute(ROOT, None, None).data == {"b": "root"}


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("query A { name } query B { name }", None),
        ("query A { name }", "B"),
        ("mutation { name }", None),
        ("query @experimental_disableErrorPropagation { name }", None),
        ("{ ... @defer { name } }", None),
    ],
)
def test_what_is_not_covered_gets_no_plan(text, name):
    assert compile_plan(LOOP, parse(text), name) is None


def test_fragments_that_double_at_each_level_make_a_small_plan():
    levels = [
        f"fragment F{n} on Query {{ a: next {{ ...F{n + 1} }} b: next {{ ...F{n + 1} }} }}"
        for n in range(40)
    ]
    document = parse("{ ...F0 } fragment F40 on Query { name }" + " ".join(levels))
    result = compile_plan(LOOP, document, None).execute({"next": {}}, None, None)

    assert result.data == {"a": {"a": None, "b": None}, "b": {"a": None, "b": None}}


@pytest.mark.parametrize("field", ["f{}: name", "f{}: name @skip(if: true)"])
def test_a_document_that_expands_too_far_gets_no_plan(field):
    uses = " ".join(f"n{n}: next {{ ...Wide }}" for n in range(200))
    wide = " ".join(field.format(n) for n in range(200))

    assert (
        compile_plan(LOOP, parse(f"{{ {uses} }} fragment Wide on Query {{ {wide} }}"), None) is None
    )


def test_nesting_beyond_what_python_allows_in_one_function_is_answered():
    document = parse("{ next { rows " * 12 + "{ name }" + " } }" * 12)

    assert_as_stock(compile_plan(LOOP, document, None), document)


def test_more_combinations_of_conditions_than_a_plan_keeps_are_all_answered():
    names = "abcdef"
    declared = " ".join(f"${name}: Boolean!" for name in names)
    fields = " ".join(f"{name}: name @include(if: ${name})" for name in names)
    document = parse(f"query ({declared}) {{ {fields} }}")
    plan = compile_plan(LOOP, document, None)

    for values in product([True, False], repeat=len(names)):
        assert_as_stock(plan, document, dict(zip(names, values, strict=True)))


def test_no_text_from_a_client_becomes_source_code(monkeypatch):
    sources, builtin_compile = [], compile

    def recording(source, *arguments, **options):
        sources.append(source)
        return builtin_compile(source, *arguments, **options)

    document = parse("""
        query evilName($evilVariable: ID = "evil default") {
            evilAlias: pet(id: $evilVariable) { ...evilFragment }
            cats(where: {name: "evil'); import os #"}) { nodes { ...evilFragment } }
        }
        fragment evilFragment on Cat { evilType: __typename call(byName: "evil\\n") }
    """)
    assert not validate(ZOO, document)
    with monkeypatch.context() as patch:
        patch.setattr("builtins.compile", recording)
        result = compile_plan(ZOO, document, None).execute(None, World(1, 0, 0), None)

    assert "evilAlias" in result.data
    assert sources
    assert "evil" not in "".join(sources)
