"""What the command prints: rows and problems to standard output, and the rest to standard error."""

import csv
import re
import sys
from pathlib import Path
from typing import Any

PREVIEW = """columns rowCount rows(first: $rows) { line cells } skipped { line message }
    headers { header column match unit conversion problem suggestions }
    detected { format encoding delimiter sheet dateOrder decimalMark }"""

_FLAGS = {
    "dateOrder": "--date-order",
    "decimalMark": "--decimal-mark",
    "encoding": "--encoding",
    "sheet": "--sheet",
    "nd": "--nd",
    "columns": "--column",
    "column": "--column",
    "timeZone": "--time-zone",
    "defaults": "--default",
}
_WIDEST_HEADER = 40


def in_flags(message: str) -> str:
    """The gateway names its arguments, which here are flags."""
    return re.sub(r"`(\w+)`", lambda found: _FLAGS.get(found[1], found[0]), message)


def show_reading(preview: Any) -> None:
    found = (f"{name} {value!r}" for name, value in preview["detected"].items() if value)
    tell(f"Read with {', '.join(found)}")
    width = min(max((len(one["header"]) for one in preview["headers"]), default=0), _WIDEST_HEADER)
    for one in preview["headers"]:
        tell(f"  {one['header']:{width}}  ->  {_destination(one)}")


def _destination(header: Any) -> str:
    if header["match"] == "LEFT_OUT":
        return "left out"
    parts = [header["column"] or "?"]
    if header["problem"]:
        parts.append("refused")
    elif header["conversion"]:
        parts.append(f"from {header['unit']}: {header['conversion']}")
    elif header["match"] == "UNKNOWN":
        parts.append("not known")
    if header["suggestions"]:
        parts.append(f"perhaps {' or '.join(header['suggestions'])}")
    return ", ".join(parts)


def show_rows(path: Path, preview: Any) -> None:
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(["line", *map(_for_stdout, preview["columns"])])
    for row in preview["rows"]:
        table.writerow([row["line"], *(_for_stdout(cell or "") for cell in row["cells"])])
    for error in preview["skipped"]:
        show_problem(path, error["line"], in_flags(error["message"]))
    tell(f"Showing {len(preview['rows']):,} of {preview['rowCount']:,} rows. Nothing was sent.")


def show_problem(path: Path, line: int | None, message: str) -> None:
    print(_for_stdout(f"{path}{f':{line}' if line else ''}: {message}"))


def tell(message: str) -> None:
    sys.stdout.flush()  # So that the two streams keep their order in one log.
    print(printable(message), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """A file's or a vendor's text must not drive the terminal, or break a line in two."""
    return "".join(char if char.isprintable() else " " for char in text)


def _for_stdout(text: str) -> str:
    """Standard error escapes what its encoding lacks by itself, and standard output does not."""
    encoding = sys.stdout.encoding or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)
