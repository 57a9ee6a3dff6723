"""A meter as the store knows it: without its collector, since it can move to another."""

from typing import NamedTuple, Self

from connectors.tuoqiang.quantities import Medium, Register
from resolvers.base.ids import make_id
from resolvers.operations import Task

REGISTER_KIND = "MeterRegister"
KINDS = {Medium.ELECTRICITY: "ElectricityMeter", Medium.WATER: "WaterMeter"}
MEDIA = {kind: medium for medium, kind in KINDS.items()}


class Hardware(NamedTuple):
    medium: Medium
    address: str

    @classmethod
    def of(cls, task: Task) -> Self:
        return cls(Medium(task.input["medium"]), task.input["address"])

    @property
    def key(self) -> str:
        return f"{self.medium}/{self.address}"

    def register_id(self, source: str, register: Register) -> str:
        return make_id(REGISTER_KIND, source, self.medium, self.address, register.key)


def collector_of(task: Task) -> str:
    """The one that it was sent to. Its meter may have moved since it was asked for."""
    number: str = task.state.get("collector") or task.input["collector"]
    return number
