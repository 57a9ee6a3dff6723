"""The simulated platform's register of collectors and meters."""

import re
from collections.abc import Iterable

from connectors.tuoqiang.simulator.meters import ElectricityMeter, Json, Meter, WaterMeter
from connectors.tuoqiang.simulator.state import Clock, Collector, wall_clock


class Failed(Exception):
    """One item of a batch gets the status FAIL."""


class Registry:
    def __init__(self, collectors: Iterable[Collector], clock: Clock) -> None:
        self._clock = clock
        self.collectors = {collector.cid: collector for collector in collectors}
        for collector in self.collectors.values():
            collector.clock = clock
        self.hardware: dict[tuple[str, str], Meter] = {
            key: meter for one in self.collectors.values() for key, meter in one.meters.items()
        }
        """A meter keeps its count and its money when it is removed, or moved."""

    def collector(self, item: Json) -> Collector:
        if found := self.collectors.get(item.get("cid", "")):
            return found
        raise Failed("采集器未注册")

    def meter(self, family: str, item: Json) -> Meter:
        if found := self.collector(item).meters.get((family, item.get("address", ""))):
            return found
        raise Failed("表未注册")

    def on_collector(self, verb: str, item: Json) -> Json:
        if verb == "add":
            if not re.fullmatch(r"[0-9]{11,12}", item.get("cid", "")):
                raise Failed("只支持11/12位采集器号")
            self.collectors.setdefault(item["cid"], Collector(item["cid"])).clock = self._clock
        collector = self.collector(item)
        if verb == "delete":
            del self.collectors[collector.cid]
        since = "connect_time" if collector.online else "disconnect_time"
        details = {since: wall_clock(collector.changed_at)} if verb == "query" else {}
        return {"online": collector.online, **details}

    def on_meter(self, family: str, verb: str, item: Json) -> Json:
        meters = self.collector(item).meters
        if verb == "query":
            return {"address": [address for kind, address in meters if kind == family]}
        key = family, item.get("address", "")
        if len(key[1]) not in (12, 14):
            raise Failed("只支持12/14位表号")
        if verb == "add":
            new = (ElectricityMeter if family == "ele" else WaterMeter)(address=key[1])
            meters[key] = self.hardware.setdefault(key, new)
            meters[key].model = item.get("model", new.model)
        meter = self.meter(family, item)
        if verb == "delete":
            del meters[key]
        return {"model": meter.model}
