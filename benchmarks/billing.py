"""A billing system and its operator, as `benchmarks.recharges` plays them."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from random import Random
from typing import Any

import aiohttp

PATIENCE_SECONDS = 600

RECHARGE = """mutation($id: ID!, $amount: Decimal!, $key: String!, $life: Int) {
  meterRecharge(meterId: $id, amount: $amount, idempotencyKey: $key,
                options: {expiresInSeconds: $life}) { operation { id } }
}"""
CANCEL = "mutation($id: ID!) { operationCancel(id: $id) { __typename } }"
RESOLVE = """mutation($id: ID!, $done: Boolean!) {
  operationResolve(id: $id, carriedOut: $done) { __typename }
}"""
BOOKS = """query($statuses: [OperationStatus!], $after: String) {
  recharges(filter: {statuses: $statuses}, first: 1000, after: $after) {
    pageInfo { hasNextPage endCursor }
    nodes {
      meterNumber amount status
      operation { id contradicted error { message } resolution { carriedOut } }
    }
  }
}"""
UNSETTLED = """{ recharges(filter: {statuses: [QUEUED, ACCEPTED, RUNNING, UNCERTAIN]}) {
  totalCount
} }"""

Credit = tuple[str, Decimal]
"""A meter's address, and an amount."""


@dataclass
class Payment:
    """Its amount is its own, and that is how it is found in a ledger."""

    meter_id: str
    credit: Credit
    life: int | None
    loses_answer: bool
    is_canceled: bool
    operation_id: str | None = None


def credit_of(recharge: Any) -> Credit:
    return recharge["meterNumber"], Decimal(recharge["amount"])


class Billing:
    """Does what a billing system should: repeats a request, unchanged, until it has an answer."""

    def __init__(
        self, session: aiohttp.ClientSession, urls: Sequence[str], random: Random, *, careless: bool
    ) -> None:
        self._session, self._urls, self._random = session, urls, random
        self._careless = careless
        self.doubts: dict[Credit, str] = {}
        """Why each payment that was seen to be UNCERTAIN was so."""

    async def ask(self, document: str, **variables: object) -> Any:
        body = {"query": document, "variables": variables}
        async with asyncio.timeout(PATIENCE_SECONDS):
            while True:
                with suppress(aiohttp.ClientError):
                    url = f"{self._random.choice(self._urls)}/graphql"
                    async with self._session.post(url, json=body) as reply:
                        answer = await reply.json()
                    if "errors" not in answer:
                        return next(iter(answer["data"].values()))
                await asyncio.sleep(0.2)

    async def pay(self, payment: Payment) -> None:
        await asyncio.sleep(self._random.uniform(0, 2))
        if payment.loses_answer:
            await self.offer(payment)
            await asyncio.sleep(self._random.uniform(0, 2))
        await self.offer(payment, " again" if payment.loses_answer and self._careless else "")
        if payment.is_canceled:
            await asyncio.sleep(self._random.uniform(0, 0.5))
            await self.ask(CANCEL, id=payment.operation_id)

    async def offer(self, payment: Payment, key_suffix: str = "") -> None:
        amount = str(payment.credit[1])
        key = f"payment {amount}{key_suffix}"
        given = {"id": payment.meter_id, "amount": amount, "key": key, "life": payment.life}
        payment.operation_id = (await self.ask(RECHARGE, **given))["operation"]["id"]

    async def books(self, *statuses: str) -> list[Any]:
        found, after = [], None
        while True:
            page = await self.ask(BOOKS, statuses=statuses or None, after=after)
            found += page["nodes"]
            if not page["pageInfo"]["hasNextPage"]:
                return found
            after = page["pageInfo"]["endCursor"]

    async def settle_doubts(self, is_credited: Callable[[Credit], bool]) -> None:
        """The operator, who looks at the meter. Without one, its later payments would only wait."""
        while True:
            for recharge in await self.books("UNCERTAIN"):
                credit, operation = credit_of(recharge), recharge["operation"]
                self.doubts[credit] = operation["error"]["message"]
                await self.ask(RESOLVE, id=operation["id"], done=is_credited(credit))
            await asyncio.sleep(1)

    async def all_settled(self) -> None:
        async with asyncio.timeout(PATIENCE_SECONDS):
            while (await self.ask(UNSETTLED))["totalCount"]:  # noqa: ASYNC110 (another process)
                await asyncio.sleep(0.5)
