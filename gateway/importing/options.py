"""The command's flags."""

from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter, validators

from gateway.importing.kinds import KINDS

# The schema's enums. Importing the gateway's own would load all of it, even for --help.
ImportMode = Enum("ImportMode", "APPEND UPDATE WRITE")
DateOrder = Enum("DateOrder", "DAY_FIRST MONTH_FIRST YEAR_FIRST")
DecimalMark = Enum("DecimalMark", "POINT COMMA")
if TYPE_CHECKING:
    Kind = str
else:
    Kind = Literal[*KINDS]


@Parameter(name="*", negative=())
@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    source: Annotated[str | None, Parameter(help="Which source, if there are several.")] = None
    kind: Annotated[Kind, Parameter(help="What the file holds.")] = next(iter(KINDS))
    mode: Annotated[ImportMode, Parameter(help="Only append overwrites nothing.")] = (
        ImportMode.APPEND
    )
    url: Annotated[str, Parameter(help="The gateway.", env_var="INTERTIE_URL")] = (
        "http://127.0.0.1:8000"
    )
    key: Annotated[
        str | None, Parameter(help="With the read and operate scopes.", env_var="INTERTIE_KEY")
    ] = field(default=None, repr=False)
    dry_run: Annotated[bool, Parameter(help="Show the rows as understood; send nothing.")] = False
    rows: Annotated[
        int, Parameter(help="How many a dry run shows.", validator=validators.Number(gte=0))
    ] = 20
    skip_bad_rows: Annotated[bool, Parameter(help="Import the rows that can be read.")] = False
    date_order: Annotated[DateOrder | None, Parameter(help="How to read 03/04/2026.")] = None
    decimal_mark: Annotated[DecimalMark | None, Parameter(help="How to read 1,234.")] = None
    encoding: Annotated[str | None, Parameter(help="A code page, such as cp1252.")] = None
    sheet: Annotated[str | None, Parameter(help="The sheet to read, in a workbook.")] = None
    idempotency_key: Annotated[
        str | None, Parameter(help="A repeat with the same key follows the first import.")
    ] = None
