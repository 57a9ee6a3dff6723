"""What a user asks of a test, typed or in MTS's batch file."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any

from pydantic import Field, SecretStr, field_validator, model_validator

from connectors.mts.models import usual_spelling
from resolvers.base.errors import Refusal, UserError
from resolvers.base.validation import Input, camel_case, rule, validated
from resolvers.context import Context
from resolvers.intake import Column, Detected, Kind, Layout, Preview, Row
from resolvers.intake.upload import Upload, read_upload

COLUMNS = {
    "reference": Column("MPAN", Kind.IDENTIFIER, aliases=("reference", "requestReference")),
    "meter_type": Column("METER_TYPE"),
    "remote_address": Column("REMOTE_ADDRESS", Kind.IDENTIFIER),
    "coms_settings": Column("COM_SETTINGS", aliases=("COMS_SETTINGS",)),
    "outstation_address": Column("OUTSTATION", Kind.IDENTIFIER, aliases=("outstationAddress",)),
    "serial_number": Column("SERIAL_NUMBER", Kind.IDENTIFIER),
    "password": Column("PASSWORD", secret=True),
    "survey_days": Column("SURVEY_DAYS", Kind.INTEGER),
    "survey_date": Column("SURVEY_DATE", Kind.DATE),
}
BATCH_FILE = Layout(tuple(COLUMNS.values()), required=(("METER_TYPE",), ("REMOTE_ADDRESS",)))
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20}

Text = Annotated[
    str,
    Field(max_length=255),
    rule(
        lambda text: not re.search(r"[\x00-\x1f\x7f]", text),
        "must not hold a line break or any other control character",
    ),
]


class MeterTestInput(Input):
    """What only MTS can judge, such as a meter type, is left to MTS."""

    reference: Text | None = None
    meter_type: Text
    remote_address: Text
    coms_settings: Text | None = None
    outstation_address: Text | None = None
    serial_number: Text | None = None
    password: SecretStr | None = Field(None, max_length=255, exclude=True)
    survey_days: int = Field(0, ge=0, le=10_000)
    survey_date: date | None = None
    immediate: bool = False

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: dict[str, Any]) -> dict[str, Any]:
        needed = ("meter_type", "remote_address")
        return {key: one for key, one in given.items() if one not in (None, "") or key in needed}

    @field_validator(
        "reference", "remote_address", "outstation_address", "serial_number", mode="before"
    )
    @classmethod
    def _in_plain_digits(cls, text: object) -> object:
        """An East Asian keyboard types full-width digits. Its own words stay as they are."""
        if isinstance(text, str) and (plain := text.translate(_FULL_WIDTH)).isascii():
            return plain
        return text

    @field_validator("meter_type", "remote_address")
    @classmethod
    def _not_blank(cls, text: str) -> str:
        if not text.strip():
            raise ValueError("must not be blank")
        return text.strip()

    @field_validator("meter_type")
    @classmethod
    def _one_spelling(cls, meter_type: str) -> str:
        return usual_spelling(meter_type)

    @field_validator("remote_address")
    @classmethod
    def _with_its_zero(cls, address: str) -> str:
        if re.fullmatch(r"[0-9 ]+", address):
            address = address.replace(" ", "")
        if re.fullmatch(r"[1-9][0-9]{8,9}", address):
            raise ValueError(
                "this phone number has no leading zero, which spreadsheets drop. "
                "Put the 0 back, and keep the column as text"
            )
        return address

    @property
    def secret(self) -> str | None:
        return self.password.get_secret_value() if self.password else None


class FileRow(MeterTestInput):
    line: int


async def read_batch_file(
    context: Context, file: Upload, *, immediate: bool
) -> tuple[list[FileRow], Detected]:
    """One bad row refuses the file, so that the mended file can be sent whole."""
    table = await read_upload(context, file, BATCH_FILE)
    context.check_targets(table.rows, "file")
    rows, errors = [], list(table.problems)
    for row in table.rows:
        given = {name: row.cells.get(column.name) for name, column in COLUMNS.items()}
        try:
            rows.append(validated(FileRow, given | {"line": row.line, "immediate": immediate}))
        except Refusal as refusal:
            errors += (_in_file(error, row.line) for error in refusal.errors)
    if errors:
        raise Refusal.of_rows(errors)
    return rows, table.detected


def preview_of(tests: Sequence[MeterTestInput], detected: Detected | None) -> Preview:
    shown = {name: column.name for name, column in COLUMNS.items() if not column.secret}
    rows = [
        Row(
            getattr(test, "line", 0),
            {
                shown[name]: str(value)
                for name, value in test
                if name in shown and value is not None
            },
        )
        for test in tests
    ]
    return Preview(
        list(shown.values()), rows, detected, warnings=detected.warnings if detected else ()
    )


def _in_file(error: UserError, line: int) -> UserError:
    name, _, reason = error.message.partition(": ")
    column = next(column.name for key, column in COLUMNS.items() if camel_case(key) == name)
    return UserError(error.code, f"Column {column}: {reason}", ("file", "content"), line)
