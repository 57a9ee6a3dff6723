from decimal import Decimal
from typing import Annotated

from pydantic import Field

from connectors.wire import Lenient, WireModel, WireTime


class GaugeRecord(WireModel):
    number: str = Field(alias="no")
    litres: Decimal = Field(alias="l")
    at: WireTime
    battery: Annotated[int | None, Lenient] = Field(None, alias="mv")
