"""The values that a user gives for the rows, or the files, that have none."""

from dataclasses import replace

from resolvers.base.errors import Refusal
from resolvers.intake.body import Written
from resolvers.intake.cells import Cells
from resolvers.intake.grid import OUTER_SPACE
from resolvers.intake.layout import Column
from resolvers.intake.names import Names
from resolvers.intake.places import column_named
from resolvers.intake.problems import invalid_option

LONGEST_DEFAULT = 1000


def read_defaults(names: Names) -> dict[Column, str]:
    """As canonical text. Each is in its column's own unit, whatever the file's is."""
    found: dict[Column, str] = {}
    for at, default in enumerate(names.options.defaults):
        path = ("defaults", str(at))
        column = column_named(default.column, names, *path)
        if column in found:
            raise invalid_option(f"`defaults` names {column.name} twice.", *path, "column")
        found[column], fault = _read(default.value.strip(OUTER_SPACE), column, names)
        if fault:
            raise invalid_option(f"The default for {column.name} {fault}.", *path, "value")
    return found


def _read(value: str, column: Column, names: Names) -> tuple[str, str | None]:
    """Its text, or else what is wrong with it."""
    if len(value) > LONGEST_DEFAULT or "\0" in value:
        return "", f"may have {LONGEST_DEFAULT:,} characters at most, and no NUL"
    column, written = replace(column, incidental=False), Written()
    written.code_of[value] = 0
    written.codes.append(0)
    options = replace(names.options, decimal_mark=None)
    try:
        read = Cells({column: written}, [0], names.layout, options, ",").read(column)
    except Refusal:
        return "", "can be read in two ways. Write it as in 1234.5 or 2026-03-14"
    if value in read.faults:
        return "", str(read.faults[value])
    return read.texts[value], None if read.texts[value] else "is blank"
