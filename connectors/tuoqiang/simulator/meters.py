"""The simulated meters, each with a ledger of what it was really credited."""

import math
import time
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum, auto
from typing import Any, ClassVar

Json = dict[str, Any]


class Mishap(Enum):
    """What can befall one command between a collector and a meter."""

    UNHEARD = auto()
    """It never reaches the meter."""
    ANSWER_LOST = auto()
    """The meter obeys, and its answer is lost."""
    REFUSED = auto()
    RECONNECT = auto()
    """The meter obeys, the collector reconnects, and the platform delivers the command again."""
    LINK_DROPS = auto()
    """The meter obeys, and the collector goes offline. The command returns to the queue."""


class Refused(Exception):
    """The meter answers with an error."""


class Unsupported(Exception):
    """This model has no such function."""


@dataclass(frozen=True, slots=True)
class Credit:
    opr_id: str
    count: int
    money: Decimal


@dataclass(kw_only=True)
class Meter(ABC):
    family: ClassVar[str]
    """What its paths start with."""

    address: str
    model: str
    count: int = 0
    account_id: str | None = None
    balance: Decimal = Decimal(0)
    price: Decimal
    used: Decimal = Decimal(0)
    load: float = 0
    """Mean use in an hour."""
    switched_off: bool = False
    in_arrears: bool = False
    settings: dict[int | None, Json] = field(default_factory=dict)
    """What was last written, by type id."""
    garbled: dict[int, str] = field(default_factory=dict)
    """By type id, what it answers in place of its numbers."""
    wired_to: str | None = None
    """If set, the only collector that reaches it, however many it is registered under."""
    credits: list[Credit] = field(default_factory=list)
    mishaps: deque[Mishap | None] = field(default_factory=deque)
    """One for each of its next commands."""
    _metered_at: float = field(default_factory=time.time)

    @property
    def supplying(self) -> bool:
        return not (self.switched_off or self.in_arrears)

    @property
    def flow(self) -> float:
        swing = math.sin(time.time() / 97 + int(self.address[-3:], 16))
        return self.load * (1 + 0.4 * swing) * self.supplying

    def obey(self, verb: str, item: Json) -> Json:
        """Returns what the notification says beside its status."""
        now = time.time()
        use = Decimal(f"{self.flow * (now - self._metered_at) / 3600:.6f}")
        self.used, self.balance = self.used + use, self.balance - use * self.price
        self.in_arrears |= use > 0 and self.balance <= 0
        self._metered_at = now
        type_id: int | None = item.get("type")
        match verb:
            case "read":
                values, text = self.read(type_id)
                if type_id in self.garbled:
                    values, text = ["--"], self.garbled[type_id]
                return {"data": [{"type": type_id, "value": values, "dsp": text}]}
            case "write":
                self.write(type_id, item["params"])
                self.settings[type_id] = item["params"]
            case "control":
                self.control(type_id)
            case "reset":
                self.reset()
            case _:
                self._credit(item["opr_id"], item["params"], opening=verb == "open")
                return {"params": item["params"] | {"count": self.count}}
        return {}

    def reset(self) -> None:
        self.count, self.account_id, self.balance = 0, None, Decimal(0)

    def _credit(self, opr_id: str, params: Json, *, opening: bool) -> None:
        if int(params["count"]) != self.count + 1:
            raise Refused("充值次数错误")
        self.admit_payment(params, opening=opening)
        money = Decimal(str(params["money"]))
        self.count, self.balance = self.count + 1, self.balance + money
        self.credits.append(Credit(opr_id, self.count, money))
        self.in_arrears &= self.balance <= 0

    @abstractmethod
    def admit_payment(self, params: Json, *, opening: bool) -> None: ...

    @abstractmethod
    def read(self, type_id: int | None) -> tuple[list[str], str]: ...

    @abstractmethod
    def write(self, type_id: int | None, params: Json) -> None: ...

    @abstractmethod
    def control(self, type_id: int | None) -> None: ...


@dataclass(kw_only=True)
class ElectricityMeter(Meter):
    family = "ele"

    model: str = "154"
    price: Decimal = Decimal("0.62")
    three_phase: bool = False
    keeps_power: bool = False

    @property
    def supplying(self) -> bool:
        return not self.switched_off and (self.keeps_power or not self.in_arrears)

    def admit_payment(self, params: Json, *, opening: bool) -> None:
        if opening != (self.count == 0):
            raise Refused("已开户" if opening else "未开户")
        if not opening and str(params["account_id"]) != str(self.account_id):
            raise Refused("户号错误")
        self.account_id = str(params["account_id"])

    def read(self, type_id: int | None) -> tuple[list[str], str]:
        power, used = self.flow, float(self.used)
        shares = (0.36, 0.33, 0.31) if self.three_phase else (1,)
        volts = [223 - 2 * share * power + math.sin(time.time() / 41) for share in shares]
        amps = [power * 1000 * share / volt for share, volt in zip(shares, volts, strict=True)]
        periods = [used * share for share in (1, 0.08, 0.34, 0.37, 0.21)]
        table: dict[int | None, tuple[list[float], int, str]] = {
            3: (periods, 2, "kWh"),
            4: ([0] * 5, 2, "kWh"),
            5: ([energy * 0.2 for energy in periods], 2, "kvarh"),
            6: ([0] * 5, 2, "kvarh"),
            22: ([float(self.balance)], 2, "元"),
            33: ([power], 4, "kW"),
            34: ([power * 0.2], 4, "kvar"),
            **{27 + phase: ([amp], 3, "A") for phase, amp in enumerate(amps)},
            **{30 + phase: ([volt], 1, "V") for phase, volt in enumerate(volts)},
        }
        if self.three_phase:
            table[15], table[16] = (volts, 1, "V"), (amps, 3, "A")
            table[17] = [power * share for share in (1, *shares)], 4, "kW"
            table[18] = [power * 0.2 * share for share in (1, *shares)], 4, "kvar"
        if type_id not in table:
            raise Unsupported
        numbers, places, unit = table[type_id]
        values = [f"{number:.{places}f}" for number in numbers]
        return values, f"{values[0]} {unit}"

    def write(self, type_id: int | None, params: Json) -> None:
        if type_id not in (12, 13, 14, 23, 24, 25):
            raise Unsupported
        if list(params) != ["p1", "p2", "p3", "p4"][: 4 if type_id < 20 else 1]:
            raise Refused("参数错误")

    def control(self, type_id: int | None) -> None:
        if type_id in (10, 11):
            self.switched_off = type_id == 10
        elif type_id in (63, 220):
            self.keeps_power = type_id == 63
        else:
            raise Unsupported


@dataclass(kw_only=True)
class WaterMeter(Meter):
    family = "water"

    model: str = "1210"
    price: Decimal = Decimal("3.50")
    lora: bool = False
    """A LoRa meter keeps money and its own price. An M-Bus one keeps a volume."""

    def reset(self) -> None:
        super().reset()
        self.used = Decimal(0)

    def admit_payment(self, params: Json, *, opening: bool) -> None:
        if not self.lora:
            price = Decimal(str(params["price"]))
            self.balance, self.price = self.balance / self.price * price, price

    def read(self, type_id: int | None) -> tuple[list[str], str]:
        if type_id != 42:
            raise Unsupported
        if self.lora:
            packed = f"{self.used:.2f}|{self.used % 6:.2f}|{self.balance:.2f}"
            return [packed], f"购买次数:{self.count} 阀门：{'开阀' if self.supplying else '关阀'}"
        left = self.balance / self.price
        values = [f"{volume:.2f}" for volume in (self.used, left, self.used + left)]
        return values, f"阀门状态：{'On' if self.supplying else 'Off'}"

    def write(self, type_id: int | None, params: Json) -> None:
        if not self.lora:
            raise Unsupported
        self.price = Decimal(str(params["p1"]))

    def control(self, type_id: int | None) -> None:
        if type_id not in (43, 53):
            raise Unsupported
        self.switched_off = type_id == 53
