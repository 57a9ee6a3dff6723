"""A Tuoqiang source's configuration."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field, field_validator

from connectors.settings import Seconds, Secret, SourceSettings, ZoneName
from connectors.tuoqiang.quantities import Quantity
from connectors.tuoqiang.type_ids import DEFAULT_TYPE_IDS


class TuoqiangSettings(SourceSettings):
    url_advice = "end before /Api_v2"

    auth_code: Secret
    secret: Secret
    """The account's "random string", which signs requests and callbacks."""
    time_zone: ZoneName = "Asia/Shanghai"

    vendor_keeps_count: bool = False
    second_try: bool = True
    """Whether a payment whose fate is unknown may be sent again, with the same count."""
    require_signed_replies: bool = False
    """Off by default, since how a reply is signed has never been confirmed on a live account."""
    max_amount: Annotated[Decimal, Field(gt=0)] = Decimal(10_000)
    in_transit_seconds: Seconds = 60
    """How long after we gave up on a send it may still reach the vendor."""
    type_ids: dict[str, Annotated[int, Field(ge=0, lt=2**31)]] = Field(default_factory=dict)
    read_after_payment: bool = True
    read_every_seconds: Annotated[float, Field(ge=1, allow_inf_nan=False)] | None = None
    read_quantities: Annotated[tuple[Quantity, ...], Field(min_length=1)] = (
        Quantity.ACTIVE_ENERGY_IMPORT,
        Quantity.BALANCE,
        Quantity.WATER_USAGE,
    )

    @field_validator("type_ids")
    @classmethod
    def _are_known(cls, type_ids: dict[str, int]) -> dict[str, int]:
        if unknown := sorted(type_ids.keys() - DEFAULT_TYPE_IDS.keys()):
            raise ValueError(f'"{unknown[0]}" is not one of {", ".join(DEFAULT_TYPE_IDS)}')
        return type_ids

    def type_id(self, name: str) -> int:
        return self.type_ids.get(name, DEFAULT_TYPE_IDS[name])
