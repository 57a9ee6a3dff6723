"""What happens to a request between its transport and the schema."""

import asyncio
import hashlib
import time
from collections.abc import Awaitable, Callable, Hashable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

import orjson
from graphql import ExecutionResult
from prometheus_client import CollectorRegistry

from connectors.errors import SourceError
from gateway.auth import Authenticator, Unauthenticated
from gateway.endpoint.documents import Documents
from gateway.endpoint.encoding import encode, pack
from gateway.endpoint.identical_queries import IdenticalQueries
from gateway.endpoint.limits import MEGABYTE, Limits
from gateway.endpoint.masking import (
    describe_exception,
    describe_failures,
    discreetly,
    is_lost_to_the_store,
)
from gateway.endpoint.metrics import Metrics
from gateway.endpoint.operation import Operation
from gateway.endpoint.quotas import OpenSubscriptions, RequestRate, TokenRate
from gateway.endpoint.refusals import Refused, RequestErrorCode
from gateway.endpoint.request import Request
from gateway.endpoint.sharing import Answer, SharedAnswers
from gateway.plans import AnswerTooLarge, Keeper, Room
from resolvers.base.access import Caller, Scope
from resolvers.base.hints import KeepsReceipts, share_key_of

if TYPE_CHECKING:
    from opentelemetry.trace import Tracer

EVENTS_PER_TURN = 32
"""A replay never has to wait, so it is made to let others run this often."""
RETRY_SECONDS = 1
"""An event with no data has no cursor either. If the database is the cause, the stream waits."""


class Service:
    def __init__(
        self,
        *,
        documents: Documents,
        authenticator: Authenticator,
        make_context: Callable[[Caller], object],
        limits: Limits,
        registry: CollectorRegistry | None,
        tracer: "Tracer | None",
        documents_by_path: Mapping[str, Documents] | None = None,
    ) -> None:
        self.documents = documents
        self.documents_by_path = documents_by_path or {}
        """For the paths that have a schema of their own."""
        self.limits = limits
        self.reloads = 0
        self.rate, self._token_rate = RequestRate(limits), TokenRate(limits)
        self.subscriptions = OpenSubscriptions(limits)
        self.shared = SharedAnswers()
        self._identical = IdenticalQueries()
        self._authenticator = authenticator
        self.make_context = make_context
        self._metrics = Metrics(registry, self.subscriptions.total)
        self._tracer = tracer
        self.keeper = Keeper(limits.kept_encoding_bytes, encode)

    def reconfigure(self, limits: Limits) -> None:
        self.reloads += 1
        self.keeper.resize(limits.kept_encoding_bytes)
        if limits != self.limits:
            self.limits, self.documents = limits, self.documents.under(limits)
            self.documents_by_path = {
                path: documents.under(limits) for path, documents in self.documents_by_path.items()
            }
            self.rate, self._token_rate = RequestRate(limits), TokenRate(limits)
            self.subscriptions.limits = limits

    async def identify(self, authorization: str | None, client: object = None) -> Caller:
        try:
            return await self._authenticator.identify(authorization)
        except Unauthenticated as error:
            await self._authenticator.slow(error, authorization, client)
            raise Refused.credential(error) from None

    def spend(self, caller: Caller, requests: int = 1) -> None:
        if caller.allowance:
            self._token_rate.spend(caller.allowance, requests)
        else:
            self.rate.spend(caller.name, requests)

    def take_stream(self, caller: Caller) -> AbstractContextManager[None]:
        if caller.allowance:
            return self.subscriptions.take(caller.allowance, "subscriptions_per_token")
        return self.subscriptions.take(caller.name)

    def body_limit(self, caller: Caller) -> int:
        """A token that can only read has no file to send."""
        if caller.allowance and caller.scopes <= {Scope.READ}:
            return min(self.limits.body_bytes, MEGABYTE)
        return self.limits.body_bytes

    def prepare(self, documents: Documents, request: Request, caller: Caller) -> Operation:
        if not caller.allowance:
            return documents.operation_for(request)
        # Requests that were let in together must not all be done on credit.
        self._token_rate.spend(caller.allowance, 0)
        with self._token_rate.timing(caller.allowance):
            return documents.operation_for(request)

    def refusal(self, error: Exception, request_id: str) -> Refused:
        """What to tell a client whose request ended in this exception."""
        if not isinstance(error, Refused):
            error = Refused(describe_exception(error, request_id))
            if error.code == RequestErrorCode.INTERNAL:
                error.status = 500
        self._metrics.refusals.labels(error.code).inc()
        return error

    async def answer(
        self,
        operation: Operation,
        variables: dict[str, Any],
        caller: Caller,
        request_id: str,
        context: object = None,
        room: Room | None = None,
    ) -> bytes:
        """Runs a query or a mutation. One that is part of a batch brings its context and room."""
        if room is None:
            context, room = self.make_context(caller), self._room(caller)
        run = self._answer_a_token if caller.allowance else self._answer
        if self._tracer is None:
            return await run(operation, variables, caller, request_id, context, room)
        # The document stays out of the span, as a literal in it may be a password.
        attributes = {
            "graphql.operation.type": operation.kind,
            "graphql.operation.name": operation.name or "",
            "request_id": request_id,
        }
        with self._tracer.start_as_current_span(operation.kind, attributes=attributes):
            return await run(operation, variables, caller, request_id, context, room)

    async def _answer_a_token(
        self,
        operation: Operation,
        variables: dict[str, Any],
        caller: Caller,
        request_id: str,
        context: object,
        room: Room,
    ) -> bytes:
        rate, token = self._token_rate, caller.allowance or ""
        # A mutation may wait minutes for its command, and would keep its turn for that long.
        async with rate.turn(token) if operation.kind == "query" else nullcontext():
            with rate.building(token, room):
                body = await self._answer(operation, variables, caller, request_id, context, room)
                room.came_to(len(body))
                return body

    async def _answer(
        self,
        operation: Operation,
        variables: dict[str, Any],
        caller: Caller,
        request_id: str,
        context: object,
        room: Room,
    ) -> bytes:
        started = time.perf_counter()
        try:
            identical, is_query = self._identical, operation.kind == "query"
            if identical and is_query:
                await identical.turn(_audience(operation, variables, caller))
            result = self._execute(operation, None, context, variables, room, caller)
            if not isinstance(result, ExecutionResult):
                with (
                    identical.waiting(_audience(operation, variables, caller))
                    if is_query
                    else nullcontext()
                ):
                    result = await result
        except asyncio.CancelledError as cancelled:
            _fail_if_stray(cancelled)
            raise
        except AnswerTooLarge as error:
            if is_query:
                raise
            # With no "data", a client would take it that nothing had run.
            (described,) = describe_exception(error, request_id)
            described["message"] += " The mutation has run, or a part of it has."
            return encode({"errors": _with_receipts([described], context), "data": None})
        body = _present(result, caller, request_id, None if is_query else context)
        seconds = self._metrics.seconds[operation.kind, "errors" if result.errors else "ok"]
        seconds.observe(time.perf_counter() - started)
        return body

    async def stream(
        self,
        operation: Operation,
        variables: dict[str, Any],
        caller: Caller,
        request_id: str,
        deliver: Callable[[bytes], Awaitable[None]],
    ) -> None:
        """Runs a subscription to its end.

        The next event is not asked for until the last is delivered. So nothing queues here for a
        client that stops reading: its source waits.
        """
        audience = _audience(operation, variables, caller)
        with self.take_stream(caller):
            source = await operation.listen(self.make_context(caller), variables)
            if isinstance(source, ExecutionResult):
                raise Refused(
                    describe_failures(source.errors or (), request_id, discreet=bool(caller.fences))
                )
            payloads = aiter(source)
            delivered = 0
            try:
                async for payload in payloads:
                    while True:
                        answer = self._event(operation, payload, variables, caller, audience)
                        if not isinstance(answer, Answer):
                            answer = await answer
                        if isinstance(answer, bytes) or not is_lost_to_the_store(answer):
                            break
                        await asyncio.sleep(RETRY_SECONDS)
                    if not isinstance(answer, bytes):
                        answer = _present(answer, caller, request_id)
                    await deliver(answer)
                    delivered += 1
                    if caller.allowance and (
                        seconds := self._token_rate.overdrawn_for(caller.allowance)
                    ):
                        await asyncio.sleep(seconds)
                    elif delivered % EVENTS_PER_TURN == 0:
                        await asyncio.sleep(0)
            except asyncio.CancelledError as cancelled:
                _fail_if_stray(cancelled)
                raise
            except SourceError as error:
                if not caller.fences:
                    raise
                raise discreetly(error) from None
            finally:
                if close := getattr(payloads, "aclose", None):
                    await close()

    def _event(
        self,
        operation: Operation,
        payload: object,
        variables: dict[str, Any],
        caller: Caller,
        audience: Hashable,
    ) -> Answer | Awaitable[Answer]:
        share_key = share_key_of(payload)
        key = (audience, share_key)
        if share_key is not None and (shared := self.shared.find(key)) is not None:
            return shared
        self._metrics.event_executions.inc()
        context, room = self.make_context(caller), self._room(caller)
        result = self._execute(operation, payload, context, variables, room, caller)
        if caller.allowance and not isinstance(result, ExecutionResult):
            result = self._charged(result, caller.allowance, room)
        answer = _shareable(result) if isinstance(result, ExecutionResult) else _when_ready(result)
        return answer if share_key is None else self.shared.offer(key, answer)

    async def _charged(
        self, result: Awaitable[ExecutionResult], token: str, room: Room
    ) -> ExecutionResult:
        with self._token_rate.building(token, room):
            return await result

    def _execute(
        self,
        operation: Operation,
        root: object,
        context: object,
        variables: dict[str, Any],
        room: Room,
        caller: Caller,
    ) -> ExecutionResult | Awaitable[ExecutionResult]:
        if not caller.allowance:
            return operation.execute(root, context, variables, room, confined=bool(caller.fences))
        with self._token_rate.timing(caller.allowance):
            return operation.execute(root, context, variables, room, confined=bool(caller.fences))

    def _room(self, caller: Caller) -> Room:
        if caller.fences:
            return Room(*self.limits.of_answers_to(caller), pack)
        return Room(self.limits.answer_values, "answer_values", pack, self.keeper, caller.rights)


def _audience(operation: Operation, variables: dict[str, Any], caller: Caller) -> Hashable:
    """The same for all who ask the same, with the same rights."""
    try:
        given = hashlib.sha256(orjson.dumps(variables, option=orjson.OPT_SORT_KEYS)).digest()
    except orjson.JSONEncodeError:
        return object()  # orjson reads deeper nesting than it writes.
    return operation, given, caller.rights


def _fail_if_stray(cancelled: asyncio.CancelledError) -> None:
    """Nobody cancelled this request, only something that it awaited. Its client is still there."""
    task = asyncio.current_task()
    if task and not task.cancelling():
        raise RuntimeError("A resolver was cancelled") from cancelled


def _shareable(result: ExecutionResult) -> Answer:
    return result if result.errors else encode({"data": result.data})


async def _when_ready(result: Awaitable[ExecutionResult]) -> Answer:
    return _shareable(await result)


def _present(
    result: ExecutionResult, caller: Caller, request_id: str, mutated: object = None
) -> bytes:
    if not result.errors:
        return encode({"data": result.data})
    errors = describe_failures(result.errors, request_id, discreet=bool(caller.fences))
    if result.data is None and not any(error.path for error in result.errors):
        raise Refused(errors)  # No field ran, and then the specification wants no "data".
    return encode({"errors": _with_receipts(errors, mutated), "data": result.data})


def _with_receipts(errors: list[dict[str, Any]], context: object) -> list[dict[str, Any]]:
    """An error can take the place of the only data that said what a mutation had stored."""
    if isinstance(context, KeepsReceipts) and context.receipts and context.receipts.operation_ids:
        stored = {"operationIds": context.receipts.operation_ids}
        for error in errors:
            if error is errors[0] or len(error.get("path", ())) == 1:
                error["extensions"] = error["extensions"] | stored
    return errors
