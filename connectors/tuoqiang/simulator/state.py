"""The simulated collectors, and the requests that wait for them."""

import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone

from connectors.tuoqiang.simulator.meters import Json, Meter, Mishap, Refused, Unsupported

WAITING = ("ACCEPTED", "QUEUE")


@dataclass
class Clock:
    """The platform's own, which need not agree with anyone's."""

    ahead: float = 0

    def __call__(self) -> float:
        return time.time() + self.ahead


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
    clock: Clock
    status: str = "ACCEPTED"
    outcome: Json = field(default_factory=dict)
    ended_at: float = math.inf

    def end(self, status: str, **outcome: object) -> None:
        self.ended_at = self.clock()
        self.status, self.outcome = status, {"resolve_time": wall_clock(self.ended_at), **outcome}

    def requeue(self) -> None:
        self.status, self.outcome, self.ended_at = "QUEUE", {}, math.inf

    def deliver(self) -> None:
        meter = self.meter
        if self.platform_counts and self.verb in ("open", "recharge"):
            # Whatever the caller gave is replaced, once: a second delivery is of the same message.
            kept = {"count": meter.count + 1, "account_id": meter.account_id, "price": meter.price}
            params = self.item["params"] | {key: str(one) for key, one in kept.items()}
            self.item, self.platform_counts = self.item | {"params": params}, False
        try:
            self.end("SUCCESS", **meter.obey(self.verb, self.item))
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
        self.redial_seconds = 0.2
        """How long it stays offline after `Mishap.LINK_DROPS`."""
        self.clock = Clock()
        self.changed_at = time.time() - 5 * 3600
        self.queue: deque[Request] = deque()
        self.served: deque[str] = deque(maxlen=200)
        """The verbs of what it has taken to its meters, oldest first."""
        self._began_at = 0.0
        self._redial_at = math.inf

    @property
    def is_busy(self) -> bool:
        return bool(self.queue) or self._redial_at < math.inf

    def connect(self) -> None:
        self.online, self.changed_at, self._redial_at = True, self.clock(), math.inf

    def disconnect(self) -> None:
        """What it was working on goes back to the queue."""
        if self.online:
            self.online, self.changed_at = False, self.clock()
        if self.queue and self.queue[0].status == "PROCESSING":
            self.queue[0].requeue()

    def work(self, now: float) -> Iterator[Request]:
        """Yields the requests that it ends."""
        if now >= self._redial_at:
            self.connect()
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
                if now < self._began_at + self.command_seconds:
                    return
                self._carry_out(request, now)
                if request.status != "QUEUE":
                    yield request
            if request.status == "QUEUE":
                return
            self.queue.popleft()

    def _carry_out(self, request: Request, now: float) -> None:
        self.served.append(request.verb)
        mishap = request.meter.mishaps.popleft() if request.meter.mishaps else None
        if request.meter.wired_to not in (None, self.cid):
            mishap = Mishap.UNHEARD
        if mishap not in (Mishap.UNHEARD, Mishap.REFUSED):
            request.deliver()
        if mishap in (Mishap.UNHEARD, Mishap.ANSWER_LOST):
            request.end("RESPONSE_TIMEOUT", error_msg="表端返回超时")
        elif mishap is Mishap.REFUSED:
            request.end("RESPONSE_FAIL", error_msg="表端拒绝")
        elif mishap is Mishap.RECONNECT:
            self.connect()
            request.deliver()
        elif mishap is Mishap.LINK_DROPS:
            request.requeue()
            self.disconnect()
            self._redial_at = now + self.redial_seconds
