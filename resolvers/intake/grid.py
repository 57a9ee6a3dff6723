"""What text files and workbooks have in common: numbered rows of cells, not yet understood."""

from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

Cell = str | Decimal | datetime
"""Text without outer space, or a value that a workbook stores as a number or a date."""

# Fixed-width exports pad with NUL, and text pasted from the web brings invisible spaces.
OUTER_SPACE = "\0\u200b\ufeff" + "".join(filter(str.isspace, map(chr, range(0x3001))))

MAX_ROWS = 500_000


class Record(NamedTuple):
    """A row that is not empty, and the line on which it starts."""

    line: int
    cells: list[Cell]
