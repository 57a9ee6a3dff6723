"""The simulated platform's API."""

import asyncio
import json
import math
from collections.abc import Iterable
from typing import Any

from aiohttp import web

from connectors.simulation import Simulator
from connectors.tuoqiang.simulator.meters import Json, Meter
from connectors.tuoqiang.simulator.notifier import Notifier, sign
from connectors.tuoqiang.simulator.registry import Failed, Registry
from connectors.tuoqiang.simulator.state import WAITING, Clock, Collector, Request

_REGISTRY = [
    f"{subject}/{verb}"
    for subject in ("collector", "ele_meter", "water_meter")
    for verb in ("add", "delete", "query")
]
_COMMANDS = {
    "ele_read": "read",
    "ele_write": "write",
    "ele_control": "control",
    "ele_security/open_acount": "open",
    "ele_security/recharge": "recharge",
    "ele_security/reset": "reset",
    "water_read": "read",
    "water_write/price": "write",
    "water_control": "control",
    "water_security/recharge": "recharge",
    "water_security/reset": "reset",
}


class TuoqiangSimulator(Simulator):
    auth_code = "5f1d0c7e9a3b4c6d8e2f0a1b3c5d7e9f"
    secret = "simulated-random-string"

    def __init__(self, collectors: Iterable[Collector] = (), **settings: object) -> None:
        """`settings` go into its source table. With `vendor_keeps_count`, it does so."""
        super().__init__()
        self.clock = Clock()
        self.registry = Registry(collectors, self.clock)
        self.collectors = self.registry.collectors
        self.notifier = Notifier(self.secret, self.clock)
        self.requests: dict[str, Request] = {}
        """By `opr_id`. Clear it to make the platform forget."""
        self.remembers = 200_000
        self.remembers_seconds: float = 3600
        """For how long after its end a request's id is known."""
        self.keeps_count = bool(settings.get("vendor_keeps_count"))
        """The account's "sync mode", in which a caller's count is ignored."""
        self.signs_replies_with = self.secret
        self.echoes_next_count = False
        """The manual shows both the count that was used and the one after it."""
        self.unlisted: set[str] = set()
        """The collectors that its lists leave out, with their meters."""
        self.calls_back_first = False
        """Whether a send is answered only once its callback has been."""
        self._settings = settings
        self._busy: set[Collector] = set()

    def source_table(self) -> dict[str, object]:
        return {
            "vendor": "tuoqiang",
            "url": self.url,
            "auth_code": self.auth_code,
            "secret": self.secret,
            **self._settings,
        }

    def meter(self, address: str) -> Meter:
        hardware = self.registry.hardware
        return hardware.get(("ele", address)) or hardware["water", address]

    def move(self, address: str, cid: str, *, stays_listed: bool = False) -> None:
        """As a fitter and the back office would."""
        meter = self.meter(address)
        for collector in () if stays_listed else self.collectors.values():
            collector.meters.pop((meter.family, address), None)
        self.collectors[cid].meters[meter.family, address], meter.wired_to = meter, cid

    def routes(self) -> list[web.RouteDef]:
        paths = (*_REGISTRY, *_COMMANDS, "request/status", "request/cancel")
        return [web.post(f"/Api_v2/{path}", self._answer) for path in paths]

    async def tick(self) -> None:
        self._work()
        self.notifier.post_due()

    async def __aexit__(self, *exc_info: object) -> None:
        await super().__aexit__(*exc_info)
        await self.notifier.close()

    def _work(self) -> None:
        for collector in self._busy:
            for request in collector.work(self.clock()):
                self._announce(request)
        self._busy = {collector for collector in self._busy if collector.is_busy}

    def _announce(self, request: Request) -> None:
        result = {"opr_id": request.item["opr_id"], "status": request.status, **request.outcome}
        if self.echoes_next_count and "params" in result:
            result["params"] = result["params"] | {"count": result["params"]["count"] + 1}
        self.notifier.announce(request.notify_url, result)

    async def _answer(self, call: web.Request) -> web.Response:
        is_json = call.content_type == "application/json"
        form: Json = await call.json() if is_json else dict(await call.post())
        if form.get("auth_code") != self.auth_code:
            return self._reply(status="AUTH_FAIL", error_msg="授权码无效")
        if form.get("sign") != sign(form, self.secret):
            return self._reply(status="SIGN_ERROR", error_msg="签名错误")
        try:
            items = [dict(item) for item in json.loads(form["request_content"] or "[]")]
        except (KeyError, TypeError, ValueError):
            return self._reply(status="REQUEST_ERR", error_msg="请求参数错误")
        path = call.path.removeprefix("/Api_v2/")
        if path.endswith("/query") and not items:
            items = [{"cid": cid} for cid in self.collectors if cid not in self.unlisted]
        answers = [self._one(path, item, form.get("notify_url", "")) for item in items]
        if self.calls_back_first and path in _COMMANDS:
            self._work()
            await asyncio.gather(*self.notifier.post_due())
        return self._reply(status="SUCCESS", response_content=json.dumps(answers))

    def _reply(self, **fields: Any) -> web.Response:
        fields["timestamp"] = int(self.clock())
        return web.json_response(fields | {"sign": sign(fields, self.signs_replies_with)})

    def _one(self, path: str, item: Json, notify_url: str) -> Json:
        names = ("opr_id",) if "opr_id" in item else ("cid", "address")
        answer = {name: item[name] for name in names if name in item} | {"status": "SUCCESS"}
        family, verb = path.partition("_")[0], path.rpartition("/")[2]
        try:
            if path in _COMMANDS:
                return answer | self._accept(family, _COMMANDS[path], item, notify_url)
            if path.startswith("request/"):
                return answer | self._on_request(verb, item)
            if path.startswith("collector/"):
                return answer | self.registry.on_collector(verb, item)
            return answer | self.registry.on_meter(family, verb, item)
        except Failed as failure:
            return answer | {"status": "FAIL", "error_msg": str(failure)}

    def _accept(self, family: str, verb: str, item: Json, notify_url: str) -> Json:
        if not {"opr_id", "time_out", "must_online"} <= item.keys():
            raise Failed("参数缺失")
        if known := self._remembered(item["opr_id"]):
            return {"status": known.status, **known.outcome}
        collector = self.registry.collector(item)
        if item["must_online"] and not collector.online:
            raise Failed("采集器不在线")
        request = self.requests[item["opr_id"]] = Request(
            verb=verb,
            item=item,
            meter=self.registry.meter(family, item),
            notify_url=notify_url,
            expires_at=math.inf if item["time_out"] == -1 else self.clock() + item["time_out"],
            platform_counts=self.keeps_count,
            clock=self.clock,
        )
        if len(self.requests) > self.remembers:
            del self.requests[next(iter(self.requests))]
        collector.queue.append(request)
        self._busy.add(collector)
        return {}

    def _remembered(self, id: str) -> Request | None:
        request = self.requests.get(id)
        if request and self.clock() > request.ended_at + self.remembers_seconds:
            del self.requests[id]
            return None
        return request

    def _on_request(self, verb: str, item: Json) -> Json:
        request = self._remembered(item.get("opr_id", ""))
        if request is None:
            return {"status": "NOTFOUND"}
        if verb == "status":
            outcome = request.outcome | {"params": request.item.get("params", {})}
            return {"status": request.status, "err_msg": outcome.pop("error_msg", ""), **outcome}
        if request.status not in WAITING:
            return {"status": "FAIL", "opr_status": request.status}
        request.end("CANCELED")
        self._announce(request)
        return {}
