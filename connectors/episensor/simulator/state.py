"""The simulated nodes."""

from dataclasses import dataclass, field


@dataclass(kw_only=True)
class Sensor:
    id: int
    name: str = "Temperature T1"
    units: str = "C"
    interval: int = 15
    pending: list[tuple[float, int]] = field(default_factory=list)
    """Intervals on their way to the node, with the time at which each arrives."""


@dataclass(kw_only=True)
class Node:
    serial: str
    name: str | None = None
    product_code: str = "HTS-10"
    online: bool = True
    sync_seconds: float = 0.1
    sensors: list[Sensor] = field(default_factory=lambda: [Sensor(id=350)])
