"""Reads a table from a user's file, however it was saved. Knows no vendor.

    SAMPLES = Layout(
        columns=(
            Column("equipnum", Kind.IDENTIFIER),
            Column("serialnum", Kind.IDENTIFIER),
            Column("sampledate", Kind.DATE, aliases=("date",)),
            Column("h2", Kind.MEASUREMENT, unit="ppm"),
        ),
        required=(("equipnum", "serialnum"), ("sampledate",)),
        keep_unknown=True,
    )
    table = await read_upload(context, file, SAMPLES)

`table.rows` are the rows that were understood, and `table.problems` say why each other row was
not: the caller decides whether that refuses the file. Trouble with the file as a whole raises
`Refusal`, which is a `FileRefusal` once its headers are known. Either way the errors point into an
argument named `file`. `table.detected` has the warnings, and where each header went.

The words that any table may use are in units.toml and words.toml. What others call a caller's own
columns comes with its layout: see `vocabulary.described`. docs/files.md has the user's side.
"""

from resolvers.intake.dates import YEARS
from resolvers.intake.layout import Column, Kind, Layout
from resolvers.intake.options import (
    ColumnDefault,
    ColumnMap,
    DateOrder,
    DecimalMark,
    FileOptions,
    NdMeaning,
)
from resolvers.intake.places import HeaderMatch
from resolvers.intake.preview import Preview
from resolvers.intake.table import Detected, FileFormat, FileRefusal, Row, Table, read_table
from resolvers.intake.upload import Upload, read_upload

__all__ = [
    "YEARS",
    "Column",
    "ColumnDefault",
    "ColumnMap",
    "DateOrder",
    "DecimalMark",
    "Detected",
    "FileFormat",
    "FileOptions",
    "FileRefusal",
    "HeaderMatch",
    "Kind",
    "Layout",
    "NdMeaning",
    "Preview",
    "Row",
    "Table",
    "Upload",
    "read_table",
    "read_upload",
]
