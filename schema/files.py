"""A user's table, as every command that takes a file takes it."""

from resolvers.intake import DateOrder, DecimalMark
from schema.declare import enum, field, input_type

enum(
    DateOrder,
    "How to read a date like 03/04/26.",
    DAY_FIRST="3 April 2026.",
    MONTH_FIRST="4 March 2026.",
    YEAR_FIRST="26 April 2003.",
)
enum(
    DecimalMark,
    "The sign before a number's fraction.",
    POINT="1,234.5",
    COMMA="1.234,5",
)


@input_type
class FileInput:
    """A CSV, TSV or xlsx file, as it was saved.

    The optional fields are for what a file cannot settle by itself. A user error names the one
    that is needed.
    """

    name: str = field("The file's name, for messages. Its content decides how it is read.")
    content: bytes = field("The file's bytes.")
    date_order: DateOrder | None = field("The order of day, month and year.", default=None)
    decimal_mark: DecimalMark | None = field("The decimal mark of its numbers.", default=None)
    encoding: str | None = field("A text file's code page, such as `cp1252`.", default=None)
    sheet: str | None = field("The sheet to read, in a workbook.", default=None)
