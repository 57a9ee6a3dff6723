"""The simulated collectors, and the requests that wait for them."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone

from connectors.tuoqiang.simulator.meters import Json, Meter, Mishap, Refused, Unsupported

WAITING = ("ACCEPTED", "QUEUE")


def wall_clock(moment: float) -> str:
    return datetime.fromtimestamp(moment, timezone(timedelta(hours=8))).strftime(
        "%Y-%m-%d %H:%M:%S"
    )


@dataclass(kw_only=True, eq=False)
class Request:
    verb: str
    item: Json
    meter: Meter
    notify_url: str
    expires_at: float
    platform_counts: bool
    status: str = "ACCEPTED"
    outcome: Json = field(default_factory=dict)

    def end(self, status: str, **outcome: object) -> None:
        self.status, self.outcome = status, {"resolve_time": wall_clock(time.time()), **outcome}

    def deliver(self) -> None:
        item, meter = self.item, self.meter
        if self.platform_counts and self.verb in ("open", "recharge"):
            kept = {"count": meter.count + 1, "account_id": meter.account_id, "price": meter.price}
            item = item | {"params": item["params"] | {key: str(one) for key, one in kept.items()}}
        try:
            self.end("SUCCESS", **meter.obey(self.verb, item))
        except Refused as refusal:
            self.end("RESPONSE_FAIL", error_msg=str(refusal))
        except Unsupported:
            self.end("NOTSUPPORT", error_msg="该型号不支持此功能")
        except (KeyError, ValueError, ArithmeticError):
            self.end("FAIL", error_msg="参数缺失")


class Collector:
    """Works on one command at a time, in the order of their arrival."""

    def __init__(
        self,
        cid: str,
        meters: Iterable[Meter] = (),
        *,
        online: bool = True,
        command_seconds: float = 0,
    ) -> None:
        self.cid = cid
        self.meters = {(meter.family, meter.address): meter for meter in meters}
        self.online = online
        self.command_seconds = command_seconds
        self.changed_at = time.time() - 5 * 3600
        self.queue: deque[Request] = deque()
        self._began_at = 0.0

    def connect(self) -> None:
        self.online, self.changed_at = True, max(time.time(), self.changed_at + 1)

    def disconnect(self) -> None:
        self.online, self.changed_at = False, max(time.time(), self.changed_at)

    def work(self, now: float) -> Iterator[Request]:
        """Yields the requests that it ends."""
        for request in self.queue:
            if request.status in WAITING:
                request.status = "QUEUE"
                if now >= request.expires_at:
                    request.end("TIMEOUT", error_msg="操作超时")
                    yield request
        while self.queue:
            request = self.queue[0]
            if request.status == "QUEUE" and self.online:
                request.status, self._began_at = "PROCESSING", now
            if request.status == "PROCESSING":
                if not self.online or now < self._began_at + self.command_seconds:
                    return
                self._carry_out(request)
                yield request
            elif request.status == "QUEUE":
                return
            self.queue.popleft()

    def _carry_out(self, request: Request) -> None:
        mishap = request.meter.mishaps.popleft() if request.meter.mishaps else None
        if mishap not in (Mishap.UNHEARD, Mishap.REFUSED):
            request.deliver()
        if mishap in (Mishap.UNHEARD, Mishap.ANSWER_LOST):
            request.end("RESPONSE_TIMEOUT", error_msg="表端返回超时")
        elif mishap is Mishap.REFUSED:
            request.end("RESPONSE_FAIL", error_msg="表端拒绝")
        elif mishap is Mishap.RECONNECT:
            self.connect()
            if not request.platform_counts:
                request.deliver()
