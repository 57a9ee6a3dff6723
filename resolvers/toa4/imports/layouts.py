"""What a file of each kind may hold."""

from collections.abc import Iterable

from connectors.toa4.models import CLEAR, Dataset
from resolvers.intake import Column, Kind, Layout, vocabulary
from resolvers.toa4 import columns

_VOCABULARY = vocabulary.load("resolvers.toa4.imports", "vocabulary.toml")
_NUMBERS = ("equipnum", "serialnum")
_ITEM = (
    Column("equipnum", Kind.IDENTIFIER, ("equipment number", "equipment no", "asset number")),
    Column("serialnum", Kind.IDENTIFIER, ("serial number", "serial no", "serial")),
    Column("apprtype", Kind.IDENTIFIER, ("apparatus type", "equipment type")),
)
_TANK = Column("tank", Kind.IDENTIFIER)
_DAY = ("date sampled", "sampling date", "sampled on")
_RESULT_DAYS = ("dga_retestdate", "fq_retestdate", "reviewdate")

IDENTITY = ("apprtype", *_NUMBERS, "monitor_id", "tank", "sampledate", "container_id")
"""The columns by which TOA4 finds what a row is about."""


def _layout(
    keys: Iterable[Column],
    fields: Iterable[columns.Field],
    untyped: Iterable[str],
    *required: tuple[str, ...],
) -> Layout:
    plain = (*_ITEM, *keys, *map(_typed, fields), *(Column(one, Kind.UNTYPED) for one in untyped))
    known = tuple(vocabulary.described(column, _VOCABULARY) for column in plain)
    return Layout(known, required, keep_unknown=True, markers=frozenset({CLEAR}))


def _typed(field: columns.Field) -> Column:
    aliases = (field.title,) if field in columns.CHARTED_GASES else (field.name,)
    return Column(field.column, field.kind, aliases, field.unit, title=field.title, incidental=True)


LAYOUTS = {
    Dataset.EQUIPMENT: _layout(
        (), columns.EQUIPMENT, columns.UNTYPED_OF_EQUIPMENT, _NUMBERS, ("apprtype",)
    ),
    Dataset.SAMPLES: _layout(
        (
            _TANK,
            Column("sampledate", Kind.DATE, _DAY),
            Column("container_id", Kind.IDENTIFIER, ("container",)),
            *(Column(name, Kind.DATE) for name in _RESULT_DAYS),
        ),
        (*columns.SAMPLE, *columns.MEASURED),
        (*columns.UNTYPED_MEASURED, *columns.UNTYPED_OF_SAMPLES),
        _NUMBERS,
        ("apprtype",),
        ("sampledate",),
    ),
    Dataset.MONITOR_DATA: _layout(
        (
            _TANK,
            Column("monitor_id", Kind.IDENTIFIER, ("monitor",)),
            Column("sampledate", Kind.DATETIME, (*_DAY, "sampled at")),
        ),
        (*columns.SAMPLE, *columns.MEASURED),
        columns.UNTYPED_MEASURED,
        ("monitor_id", *_NUMBERS),
        ("sampledate",),
    ),
}
