"""A layout to read with, and short ways to read."""

import pytest

from resolvers.base.errors import Refusal
from resolvers.intake import Column, FileOptions, Kind, Layout, read_table

SAMPLES = Layout(
    columns=(
        Column("equipnum", Kind.IDENTIFIER, aliases=("unit",)),
        Column("serialnum", Kind.IDENTIFIER),
        Column("sampledate", Kind.DATE),
        Column("logged", Kind.DATETIME),
        Column("h2", Kind.MEASUREMENT, unit="ppm"),
        Column("temp", Kind.NUMBER),
        Column("count", Kind.INTEGER),
        Column("exclude", Kind.FLAG),
        Column("remarks"),
    ),
    required=(("equipnum", "serialnum"),),
    keep_unknown=True,
    markers=frozenset({"$NULL$"}),
)


def read(content, layout=SAMPLES, max_bytes=1_000_000, **options):
    if isinstance(content, str):
        content = content.encode()
    return read_table("lab.csv", content, layout, FileOptions(**options), max_bytes=max_bytes)


def rows(content, **options):
    table = read(content, **options)
    assert table.problems == ()
    return [row.cells for row in table.rows]


def refusal(content, **options):
    with pytest.raises(Refusal) as raised:
        read(content, **options)
    [error] = raised.value.errors
    return error


def one_column(name, *cells, delimiter=";"):
    return f"equipnum{delimiter}{name}\n" + "".join(f'T1{delimiter}"{cell}"\n' for cell in cells)


def values(name, *cells, delimiter=";", **options):
    content = one_column(name, *cells, delimiter=delimiter)
    return [row.get(name) for row in rows(content, **options)]


def fault(name, cell, **options):
    table = read(one_column(name, cell), **options)
    [problem] = table.problems
    assert (len(table.rows), problem.line) == (0, 2)
    return problem.message
