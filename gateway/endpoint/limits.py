"""The `[limits]` table of the configuration. Every default is well above real use."""

from typing import Any, Self

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from connectors.settings import Settings
from resolvers.base.access import Caller

MEGABYTE = 1024 * 1024
FILE_BYTES = 20 * MEGABYTE
ANSWER_VALUES = 10_000_000
VARIABLE_VALUES = 500_000
_FOLLOWERS = (
    ("answer_values", ANSWER_VALUES, "cost", 2),
    ("variable_values", VARIABLE_VALUES, "targets_per_command", 50),
)
"""Unless it is set, each is its default, or so many times an older limit that has been raised."""


def _body_for(file_bytes: int) -> int:
    """Room for a file in base64, and for the rest of its request."""
    return (file_bytes + 2) // 3 * 4 + MEGABYTE


class Limits(Settings):
    file_bytes: PositiveInt = FILE_BYTES
    body_bytes: PositiveInt = _body_for(FILE_BYTES)
    """An HTTP body or a WebSocket message. It follows `file_bytes` unless it is set."""
    document_characters: PositiveInt = 500_000
    tokens: PositiveInt = 15_000
    depth: PositiveInt = 20
    aliases: PositiveInt = 200
    fields: PositiveInt = 3_000
    """Fields in an operation, with its fragments written out."""
    cost: PositiveInt | None = None
    """A guess at the values in an answer, from the document alone."""
    answer_values: PositiveInt = ANSWER_VALUES
    """The values that are really there, counted while it is built."""
    confined_answer_values: PositiveInt = 1_000_000
    """The same for a caller that is confined to sites or devices, if it is less."""
    operations_per_batch: PositiveInt = 100
    variable_values: PositiveInt = VARIABLE_VALUES
    """Items and members in the lists and objects of a request's variables."""
    page_size: PositiveInt = 1_000
    targets_per_command: PositiveInt = 10_000
    subscriptions_per_caller: PositiveInt = 5_000
    requests_per_second: PositiveFloat = 2_000
    request_burst: PositiveInt = 20_000
    subscriptions_per_token: PositiveInt = 20
    requests_per_second_per_token: PositiveFloat = 20
    request_burst_per_token: PositiveInt = 200
    connection_init_seconds: PositiveFloat = 10
    kept_encoding_bytes: NonNegativeInt = 32 * MEGABYTE
    """The JSON of objects that have not changed. 0 keeps none."""
    vendor_reply_bytes: PositiveInt = 256 * MEGABYTE

    @model_validator(mode="before")
    @classmethod
    def _body_follows_file(cls, given: Any) -> Any:
        if isinstance(given, dict) and str(given.get("file_bytes")).isdecimal():
            return {"body_bytes": _body_for(int(given["file_bytes"]))} | given
        return given

    @model_validator(mode="before")
    @classmethod
    def _newer_limits_follow_older(cls, given: Any) -> Any:
        for name, default, older, times in _FOLLOWERS:
            if isinstance(given, dict) and str(given.get(older)).isdecimal():
                given = {name: max(default, times * int(given[older]))} | given
        return given

    @model_validator(mode="after")
    def _body_holds_a_file(self) -> Self:
        if "file_bytes" in self.model_fields_set and self.body_bytes * 3 < self.file_bytes * 4:
            raise ValueError(
                "`body_bytes` is too small for a file of `file_bytes` in base64; "
                f"raise it to {_body_for(self.file_bytes)}, or leave it out"
            )
        return self

    def of_answers_to(self, caller: Caller) -> tuple[int, str]:
        """The most values in an answer to this caller, and the name of that limit."""
        if caller.fences and self.confined_answer_values < self.answer_values:
            return self.confined_answer_values, "confined_answer_values"
        return self.answer_values, "answer_values"
