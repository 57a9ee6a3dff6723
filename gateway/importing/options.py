"""The command's flags."""

from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter, validators

from gateway.importing.kinds import KINDS, READINGS

# The schema's enums. Importing the gateway's own would load all of it, even for --help.
ImportMode = Enum("ImportMode", "APPEND UPDATE WRITE")
DateOrder = Enum("DateOrder", "DAY_FIRST MONTH_FIRST YEAR_FIRST")
DecimalMark = Enum("DecimalMark", "POINT COMMA")
NdMeaning = Enum("NdMeaning", "NOT_DETECTED NOT_DONE")
if TYPE_CHECKING:
    Kind = str
else:
    Kind = Literal[*KINDS, READINGS]


@Parameter(name="*", negative=())
@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    source: Annotated[str | None, Parameter(help="Which source, if there are several.")] = None
    kind: Annotated[Kind, Parameter(help="What the file holds.")] = "samples"
    channel: Annotated[str | None, Parameter(help="For readings: their channel's id.")] = None
    time_zone: Annotated[
        str | None, Parameter(help="For readings whose times have no offset: an IANA name.")
    ] = None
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
    nd: Annotated[NdMeaning | None, Parameter(help="What ND means: 0, or a blank.")] = None
    column: Annotated[
        tuple[str, ...],
        Parameter(
            help="HEADER=COLUMN says what a header is, 'HEADER=COLUMN (UNIT)' also its unit, and "
            "HEADER= leaves it out. '#3' is the third header. Repeat it for each. For "
            "readings, HEADER alone names the values.",
            show_default=False,
        ),
    ] = ()
    default: Annotated[
        tuple[str, ...],
        Parameter(
            help="COLUMN=VALUE, for the rows that have none. Repeat it for each.",
            show_default=False,
        ),
    ] = ()
    mapping: Annotated[
        Path | None, Parameter(help="A saved mapping to read the file by. Flags overrule it.")
    ] = None
    save_mapping: Annotated[
        Path | None, Parameter(help="Once the file is understood, save how it was read here.")
    ] = None
    idempotency_key: Annotated[
        str | None, Parameter(help="A repeat with the same key follows the first import.")
    ] = None
