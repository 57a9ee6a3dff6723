"""The vendor's records. The client has turned their local times into UTC."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

from pydantic import (
    AliasChoices,
    AliasPath,
    AwareDatetime,
    BeforeValidator,
    Field,
    OnErrorOmit,
    StringConstraints,
)

from connectors.wire import Lenient, WireModel, listed


class Word(StrEnum):
    """The vendor's statuses of a request to a meter."""

    ACCEPTED = "ACCEPTED"
    QUEUE = "QUEUE"
    PROCESSING = "PROCESSING"
    SUCCESS = "SUCCESS"
    NOTSUPPORT = "NOTSUPPORT"
    FAIL = "FAIL"
    TIMEOUT = "TIMEOUT"
    CANCELED = "CANCELED"
    RESPONSE_TIMEOUT = "RESPONSE_TIMEOUT"
    RESPONSE_FAIL = "RESPONSE_FAIL"
    NOTFOUND = "NOTFOUND"


class Action(StrEnum):
    """The calls that go to a meter, and end later. The values are stored."""

    READ_ELECTRICITY = "read electricity"
    WRITE_ELECTRICITY = "write electricity"
    SWITCH_ELECTRICITY = "switch electricity"
    OPEN_ELECTRICITY = "open electricity"
    RECHARGE_ELECTRICITY = "recharge electricity"
    RESET_ELECTRICITY = "reset electricity"
    READ_WATER = "read water"
    WRITE_WATER = "write water"
    SWITCH_WATER = "switch water"
    RECHARGE_WATER = "recharge water"
    RESET_WATER = "reset water"


@dataclass(frozen=True, slots=True, kw_only=True)
class Order:
    """One request to one meter."""

    id: str
    collector: str
    address: str
    seconds_left: float
    type_id: int | None = None
    params: dict[str, str] | None = None


def _texts(value: object) -> list[str]:
    return [str(one) for one in listed(value)]


Identifier = Annotated[str, StringConstraints(strip_whitespace=True, pattern=r"^[ -~]{1,64}$")]
StatusWord = Annotated[
    str, StringConstraints(strip_whitespace=True, to_upper=True, pattern=r"^[A-Za-z_]{1,40}$")
]


class Item(WireModel):
    """The answer to one item of a batch."""

    status: StatusWord = Word.SUCCESS.value
    message: Annotated[str | None, Lenient] = Field(
        None, validation_alias=AliasChoices("error_msg", "err_msg")
    )


class CollectorRecord(Item):
    number: Identifier = Field(alias="cid")
    online: Annotated[bool | None, Lenient] = None
    connected_at: AwareDatetime | None = Field(None, alias="connect_time")
    disconnected_at: AwareDatetime | None = Field(None, alias="disconnect_time")


@dataclass(frozen=True, slots=True)
class Link:
    """A collector's connection. If two are equal, it did not change between them."""

    online: bool
    since: float
    """By the vendor's clock, in whole seconds."""


class MeterList(Item):
    collector: Identifier = Field(alias="cid")
    addresses: Annotated[list[Identifier], BeforeValidator(listed)] = Field([], alias="address")


class Registration(Item):
    status: StatusWord
    collector: Identifier = Field(alias="cid")
    address: Identifier | None = None
    model: Annotated[str | None, Lenient] = None
    online: Annotated[bool | None, Lenient] = None


class DataEntry(WireModel):
    type_id: Annotated[int | None, Field(ge=0, lt=2**31), Lenient] = Field(None, alias="type")
    values: Annotated[list[str], BeforeValidator(_texts)] = Field([], alias="value")
    text: Annotated[str | None, Lenient] = Field(None, alias="dsp")


class OrderReport(Item):
    """What a reply or a callback says of one order."""

    id: Identifier = Field(alias="opr_id")
    status: StatusWord
    resolved_at: AwareDatetime | None = Field(None, alias="resolve_time")
    entries: Annotated[list[OnErrorOmit[DataEntry]], BeforeValidator(listed)] = Field(
        [], alias="data"
    )
    echoed_count: Annotated[int | None, Field(ge=0, lt=2**31), Lenient] = Field(
        None, validation_alias=AliasPath("params", "count")
    )
    echoed_account: Annotated[Identifier | None, Lenient] = Field(
        None, validation_alias=AliasPath("params", "account_id")
    )
