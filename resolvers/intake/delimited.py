"""Splits CSV and TSV text into records."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

from connectors.pacing import politely
from resolvers.base.errors import Refusal
from resolvers.intake.grid import OUTER_SPACE, Record
from resolvers.intake.names import SEARCHED_ROWS, Names
from resolvers.intake.problems import invalid

_DELIMITERS = ",;\t|"
# Excel's hint. It gains quotes or trailing separators when another program saves the file again.
_HINT = re.compile(r'"?sep=([^\w\r\n"])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
# StringIO would first copy the whole text, without a pause.
_LINE = re.compile(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]++")
_SEARCHED_CHARACTERS = 200_000


def split(text: str, names: Names) -> tuple[str, Callable[[], Iterator[Record]]]:
    """The delimiter, which is the one that reveals most known column names, and a reader."""
    if hint := _HINT.match(text):
        text = text[hint.end() :]
    start = text[:_SEARCHED_CHARACTERS]

    def merit(delimiter: str) -> tuple[int, int]:
        head: list[Record] = []
        with suppress(Refusal):  # The rows before it stay.
            head.extend(islice(_records(_tidy(start, delimiter), delimiter), SEARCHED_ROWS))
        return names.most(head), start.count(delimiter)

    delimiter = max((hint[1] if hint else "") + _DELIMITERS, key=merit)
    return delimiter, partial(_records, _tidy(text, delimiter), delimiter)


def _tidy(text: str, delimiter: str) -> str:
    # A lax reader lets one stray quote swallow the rows below it. A strict one also rejects
    # space after a closing quote, which is harmless, so that goes first.
    if '" ' in text:
        cell = rf'(?<![^{re.escape(delimiter)}\r\n]) *+("[^"]*+(?:""[^"]*+)*+") *'
        # Each line's end matches too, so that other threads get a turn where quotes are few.
        text = re.sub(f"{cell}|(\n)", lambda found: found[1] or found[2], text)
    return text


def _records(text: str, delimiter: str) -> Iterator[Record]:
    lines = (found[0] for found in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in politely(reader):
            record = Record(line, [cell.strip(OUTER_SPACE) for cell in cells])
            if any(record.cells):
                yield record
            line = reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error):
            cause = f"is longer than {csv.field_size_limit():,} characters, or lacks its last quote"
        else:
            cause = 'starts with a quote but does not end with one. Write an inner quote as ""'
        raise invalid(f"A cell in this row {cause}.", line) from None
