"""The simulated server's API."""

import json
import math
import re
import secrets
import time
from collections.abc import Iterable
from datetime import datetime
from itertools import count
from typing import Any

from aiohttp import web

from connectors.mts.simulator.state import DAY, Generation, Meter, Trial
from connectors.simulation import Simulator

COOKIE = "COHERENT-MTS-API"
ADDRESS = re.compile(r"0\d{9,11}|\d{14}|(\d{1,3}\.){3}\d{1,3}:\d{1,5}")
TYPES = {
    *("CEWEPRO", "CEWEPRO100", "EDMIATLAS", "ELSTERAS230", "ELSTERA1140", "EMLITECOP10"),
    *("ISKRA_MX37X", "LG_DLMS", "PREMIERPRI"),
}


class MtsSimulator(Simulator):
    token = "simulated-mts-token"
    username = "operator"
    password = "simulated-mts-password"

    def __init__(
        self,
        meters: Iterable[Meter] = (),
        generation: Generation = Generation.BATCH,
        *,
        immediate_seconds: float = 0.05,
        overnight_seconds: float = math.inf,
        first_id: int = 1000,
    ) -> None:
        super().__init__()
        self.meters = {(meter.address, meter.outstation): meter for meter in meters}
        self.generation = generation
        self.immediate_seconds, self.overnight_seconds = immediate_seconds, overnight_seconds
        self.groups_registers = generation is Generation.NEWEST
        self.tests: dict[int, Trial] = {}
        self.cookies: set[str] = set()
        """Clear it to end every session."""
        self.clock_skew = 0.0
        self.longest_search_days = math.inf
        self.largest_page = 1000
        self.offset_counts_pages = False
        """As in the manual's sample, and against its text."""
        self._ids, self._batch_ids = count(first_id), count(1)
        self._batches: set[int] = set()
        self._next_due = math.inf
        self._limited_until = 0.0

    def source_table(self) -> dict[str, object]:
        table: dict[str, object] = {"vendor": "mts", "url": f"{self.url}/MTS", "poll_seconds": 1}
        if self.generation is Generation.COOKIE:
            return table | {"username": self.username, "password": self.password}
        return table | {"token": self.token}

    def routes(self) -> list[web.RouteDef]:
        routes = [
            web.get("/MTS/service-status", self._service_status),
            web.post("/MTS/test-request", self._test_request),
            web.delete("/MTS/test-cancel", self._test_cancel),
            web.get("/MTS/test-status", self._test_status),
        ]
        if self.generation is Generation.COOKIE:
            return [*routes, web.post("/MTS/authenticate-sign-in", self._sign_in)]
        routes.append(web.get("/MTS/test-search", self._search))
        if self.generation is Generation.BATCH:
            routes += [
                web.post("/MTS/batch-request", self._batch_request),
                web.delete("/MTS/batch-cancel", self._batch_cancel),
                web.get("/MTS/batch-status", self._batch_status),
            ]
        return routes

    @property
    def now(self) -> float:
        return time.time() + self.clock_skew

    def add(self, request: dict[str, Any], *, age: float = 0, batch: int | None = None) -> Trial:
        """Queues a test, as a request from anywhere would. `age` puts it in the past."""
        at_once = request.get("immediate") or request.get("priority") == 1
        received = self.now - age
        due = received + (self.immediate_seconds if at_once else self.overnight_seconds)
        test = Trial(id=next(self._ids), request=request, received=received, due=due, batch=batch)
        self.tests[test.id] = test
        self._next_due = min(self._next_due, due)
        return test

    def finish(self, *tests: Trial, at: float | None = None) -> None:
        """Runs these tests, or all that wait."""
        for test in tests or self.tests.values():
            if test.ended is None:
                line = (test.request["remoteAddress"], test.request.get("outstationAddress"))
                test.run(self.meters.get(line) or self.meters.get((line[0], None)), at or self.now)

    def limit_rate(self, seconds: float) -> None:
        self._limited_until = time.time() + seconds

    async def tick(self) -> None:
        if self._next_due <= (now := self.now):
            waiting = [t for t in self.tests.values() if t.ended is None and not t.running]
            for test in waiting:
                if test.due <= now:
                    self.finish(test, at=test.due)
            self._next_due = min((t.due for t in waiting if t.due > now), default=math.inf)

    def _admit(self, request: web.Request) -> None:
        if self.generation is Generation.COOKIE:
            known = request.cookies.get(COOKIE) in self.cookies
        else:
            known = request.headers.get("Authorization") == f"Bearer {self.token}"
        if not known:
            raise web.HTTPUnauthorized
        if (left := self._limited_until - time.time()) > 0:
            key = "retryAfter" if self.generation is Generation.NEWEST else "backOffSuggestion"
            raise web.HTTPTooManyRequests(text=json.dumps({key: math.ceil(left)}))

    def _refusal(self, *details: str) -> web.HTTPException:
        said = " ".join(details) if self.generation is Generation.COOKIE else details
        return web.HTTPBadRequest(text=json.dumps({"details": said}))

    def _check(self, requests: list[dict[str, Any]]) -> None:
        is_old = self.generation is Generation.COOKIE
        types, faults = TYPES | {"ELSTER_A1700" if is_old else "ELSTERA1700"}, []
        for request in requests:
            if not ADDRESS.fullmatch(request.get("remoteAddress", "")):
                faults.append("The remote address has no known form")
            if request.get("meterType") not in types:
                faults.append(f"Unknown meter type {request.get('meterType')}")
            if ("immediate" if is_old else "priority") in request:
                faults.append("That way of asking for urgency belongs to another version")
            if request.get("meterType") == "ISKRA_MX37X" and len(request.get("password", "")) != 8:
                faults.append(f"The password {request.get('password')} must have 8 characters")
        if faults:
            raise self._refusal(*faults)

    def _test(self, id: object) -> Trial:
        if test := self.tests.get(int(str(id))):
            return test
        raise self._refusal("No such test")

    def _batch(self, id: object) -> list[Trial]:
        if (batch := int(str(id))) not in self._batches:
            raise self._refusal("No such batch")
        return [test for test in self.tests.values() if test.batch == batch]

    async def _service_status(self, request: web.Request) -> web.Response:
        return web.json_response({"serviceVersion": "3.0.0", "status": "OK"})

    async def _sign_in(self, request: web.Request) -> web.Response:
        if await request.json() != {"username": self.username, "password": self.password}:
            raise web.HTTPUnauthorized
        response = web.json_response({"serviceVersion": "3.0.0"})
        self.cookies.add(cookie := secrets.token_hex(8))
        response.set_cookie(COOKIE, cookie)
        return response

    async def _test_request(self, request: web.Request) -> web.Response:
        self._admit(request)
        self._check([body := await request.json()])
        return web.json_response({"testId": self.add(body).id})

    async def _test_cancel(self, request: web.Request) -> web.Response:
        self._admit(request)
        test = self._test((await request.json())["testId"])
        if test.ended is None and not test.running:
            del self.tests[test.id]
        return web.json_response({"testId": test.id})

    async def _test_status(self, request: web.Request) -> web.Response:
        self._admit(request)
        test = self._test(request.query["testId"])
        return web.json_response(test.status(grouped=self.groups_registers))

    async def _batch_request(self, request: web.Request) -> web.Response:
        self._admit(request)
        self._check(rows := await request.json())
        self._batches.add(batch := next(self._batch_ids))
        for row in rows:
            self.add(row, batch=batch)
        return web.json_response({"batchId": batch})

    async def _batch_cancel(self, request: web.Request) -> web.Response:
        self._admit(request)
        body = await request.json()
        doomed = [
            test
            for test in self._batch(body["batchId"])
            if (body.get("deleteCompleted") if test.ended else not test.running)
        ]
        for test in doomed:
            del self.tests[test.id]
        return web.json_response({"batchId": str(body["batchId"]), "cancelledCount": len(doomed)})

    async def _batch_status(self, request: web.Request) -> web.Response:
        self._admit(request)
        tests = self._batch(request.query["batchId"])
        return web.json_response(
            {
                "batchId": int(request.query["batchId"]),
                "totalCount": len(tests),
                "completedCount": sum(test.ended is not None for test in tests),
                "status": [test.summary() for test in tests],
            }
        )

    async def _search(self, request: web.Request) -> web.Response:
        self._admit(request)
        query = request.query
        if "fromTime" not in query:
            raise self._refusal("fromTime is required")
        start = datetime.fromisoformat(query["fromTime"]).timestamp()
        end = datetime.fromisoformat(query["toTime"]).timestamp() if "toTime" in query else self.now
        if end - start > self.longest_search_days * DAY:
            raise self._refusal("The time range is too long")
        offset, limit = int(query.get("offset", 0)), int(query.get("limit", self.largest_page))
        if limit > self.largest_page:
            raise self._refusal("The limit is too large")
        exact = [key for key in ("requestReference", "meterType") if key in query]
        exact += ["remoteAddress"] * (
            "remoteAddress" in query and self.generation is Generation.NEWEST
        )
        found = [
            test
            for test in self.tests.values()
            if start <= int(test.received) <= end
            and all(test.request.get(key) == query[key] for key in exact)
            and query.get("remoteAddress", "") in test.request["remoteAddress"]
            and query.get("status", "ALL") in ("ALL", "COMPLETED" if test.ended else "PENDING")
        ]
        found.sort(key=lambda t: (t.received, t.id), reverse=query.get("reverseOrder") == "true")
        first = offset * limit if self.offset_counts_pages else offset
        rows = [test.search_row() for test in found[first : first + limit]]
        counts = {"totalResultCount": len(found), "resultCount": len(rows), "offset": offset}
        return web.json_response(counts | {"results": rows})
