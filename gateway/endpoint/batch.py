"""Several operations in one HTTP request. They have the limits of one between them."""

import asyncio
from dataclasses import dataclass
from typing import Any

from gateway.auth import Unauthenticated
from gateway.endpoint.documents import Documents
from gateway.endpoint.encoding import encode, pack
from gateway.endpoint.operation import Operation
from gateway.endpoint.refusals import Refused
from gateway.endpoint.request import Request
from gateway.endpoint.service import Service
from gateway.endpoint.variables import enforce_variables
from gateway.plans import AnswerTooLarge, Room
from resolvers.base.access import Caller
from resolvers.base.hints import KeepsReceipts

ADVICE = "It counts the whole batch, so send fewer operations at a time."
SUMMED = ("document_characters", "tokens", "aliases", "fields", "cost")


@dataclass(frozen=True, slots=True)
class _Admitted:
    operation: Operation
    variables: dict[str, Any]


class Batch:
    """Each operation has its own answer. A batch that is over a limit is refused whole, unrun."""

    def __init__(
        self, service: Service, caller: Caller, request_id: str, authorization: str
    ) -> None:
        self._service = service
        self._caller = caller
        self._request_id = request_id
        self._authorization = authorization
        self._left = {limit: getattr(service.limits, limit) for limit in SUMMED}
        # One context, so that lookups are gathered, and what it counts is counted for them all.
        self._context = service.make_context(caller)
        self._cost = _Cost(*service.limits.of_answers_to(caller))

    async def answer(self, documents: Documents, entries: list[object]) -> bytes:
        if not entries:
            raise Refused.bad_request("A batch needs at least one operation.")
        burst = "request_burst_per_token" if self._caller.allowance else "request_burst"
        for limit in ("operations_per_batch", burst):
            if len(entries) > (most := getattr(self._service.limits, limit)):
                raise Refused.over_limit(limit, most, "Send fewer operations at a time.")
        if len(entries) > 1:  # The first was paid for before the body was read.
            self._service.spend(self._caller, len(entries) - 1)
        given = (one.get("variables") if isinstance(one, dict) else None for one in entries)
        enforce_variables({str(n): one for n, one in enumerate(given)}, self._service.limits)
        admitted = [self._admit(documents, entry) for entry in entries]

        if any(isinstance(one, _Admitted) and one.operation.kind == "mutation" for one in admitted):
            answers = [await self._run(one, in_turn=True) for one in admitted]
        else:
            answers = await asyncio.gather(*map(self._run, admitted))
        return b"[%b]" % b",".join(answers)

    def _admit(self, documents: Documents, entry: object) -> _Admitted | Refused:
        try:
            request = Request.from_parameters(entry)
        except Refused as refused:
            return refused
        # Counted before it is validated, since a wrong document costs as much as a right one.
        text = documents.text_of(request) or ""
        self._spend("document_characters", len(text))
        self._spend("tokens", documents.tokens_in(text, self._left["tokens"]))
        try:
            operation = self._service.prepare(documents, request, self._caller)
        except Refused as refused:
            if "limit" in refused.errors[0]["extensions"]:
                raise
            return refused
        if operation.kind == "subscription":
            return Refused.bad_request("Send a subscription in a request of its own.")
        self._spend("aliases", operation.size.aliases)
        self._spend("fields", operation.size.fields)
        if self._left["cost"] is not None:
            self._spend("cost", operation.cost(request.variables))
        return _Admitted(operation, request.variables)

    def _spend(self, limit: str, amount: int) -> None:
        self._left[limit] -= amount
        if self._left[limit] < 0:
            raise Refused.over_limit(limit, getattr(self._service.limits, limit), ADVICE)

    async def _run(self, one: _Admitted | Refused, *, in_turn: bool = False) -> bytes:
        service, caller, room = self._service, self._caller, _Share(self._cost)
        if not caller.fences:
            room.keeper, room.rights = service.keeper, caller.rights
        try:
            if isinstance(one, Refused):
                raise one
            # The mutations before it may have waited for minutes.
            if in_turn and await service.identify(self._authorization) != caller:
                raise Refused.credential(Unauthenticated("The credential's rights have changed."))
            room.check()
            if isinstance(self._context, KeepsReceipts):
                self._context.receipts = None
            answer = await service.answer(
                one.operation, one.variables, caller, self._request_id, self._context, room
            )
            if one.operation.kind == "query":
                room.check()
            return answer
        except Exception as error:
            return encode({"errors": service.refusal(error, self._request_id).errors})
        finally:
            room.report()


@dataclass(slots=True)
class _Cost:
    maximum: int
    limit: str
    used: int = 0


class _Share(Room):
    """One operation's room. A room cannot serve two, since it reuses parts of its answer."""

    def __init__(self, whole: _Cost) -> None:
        super().__init__(whole.maximum, whole.limit, pack)
        self._whole = whole
        self._reported = 0

    def report(self) -> None:
        self._whole.used += self.used - self._reported
        self._reported = self.used

    def check(self) -> None:
        self.report()
        if self._whole.used > self._whole.maximum:
            raise AnswerTooLarge(self._whole.limit, self._whole.maximum)
