"""What operations on prepaid meters end with."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from connectors.tuoqiang.quantities import BALANCE, REGISTERS, Phase, Quantity, TariffPeriod
from resolvers.operations import result_type


class Money:
    """The vendor knows one currency."""

    __slots__ = ()
    currency = BALANCE.unit


@dataclass(frozen=True, slots=True)
class Balance(Money):
    amount: Decimal
    read_at: datetime
    older_than_payment: bool = False


@dataclass(frozen=True, slots=True)
class MeterValue:
    register: str
    value: Decimal
    at: datetime

    @property
    def exact(self) -> Decimal:
        return self.value

    @property
    def number(self) -> float:
        return float(self.value)

    @property
    def name(self) -> str:
        return REGISTERS[self.register].name

    @property
    def unit(self) -> str:
        return REGISTERS[self.register].unit

    @property
    def quantity(self) -> Quantity:
        return REGISTERS[self.register].quantity

    @property
    def tariff_period(self) -> TariffPeriod | None:
        return REGISTERS[self.register].tariff_period

    @property
    def phase(self) -> Phase | None:
        return REGISTERS[self.register].phase


@dataclass(frozen=True, slots=True)
class MeterAnswer:
    type_id: int | None
    values: list[str]
    text: str | None


@result_type
@dataclass(frozen=True, slots=True)
class MeterReadout:
    values: list[MeterValue]
    answers: list[MeterAnswer]


@result_type
@dataclass(frozen=True, slots=True)
class RechargeReceipt(Money):
    amount: Decimal
    account_number: str | None
    recharge_count: int | None
    credited_at: datetime


@result_type
@dataclass(frozen=True, slots=True)
class ResetReceipt:
    erased_balance: Balance | None
    unknown_reason: str | None
    account_number: str | None
    last_values: list[MeterValue]


@result_type
@dataclass(frozen=True, slots=True)
class RegistrationReceipt:
    model: str | None
    online: bool | None
