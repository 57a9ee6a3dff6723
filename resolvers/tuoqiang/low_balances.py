"""The meters whose balance is low. They are worked out again only after a change."""

from collections.abc import Sequence

from resolvers.base.eventual import settled
from resolvers.base.pace import paced
from resolvers.services.conditions import Condition, Severity
from resolvers.services.mirror import Mirror
from resolvers.tuoqiang import alerts
from resolvers.tuoqiang.devices import Meters
from resolvers.tuoqiang.results import Balance


class LowBalances:
    def __init__(self, low: Mirror[Balance]) -> None:
        self._low = low
        self._basis: object = None
        self._conditions: list[Condition] = []

    async def among(self, rosters: Sequence[Meters]) -> list[Condition]:
        balances = await settled(self._low.current())
        if (basis := (self._low.revision, *rosters)) != self._basis:
            self._conditions = [
                _condition(meter.id, balance)
                async for keys in paced(list(balances))
                for key in keys
                for roster in rosters
                if (meter := roster.by_key.get(key)) and (balance := balances.get(key))
            ]
            self._basis = basis
        return self._conditions


def _condition(meter_id: str, balance: Balance) -> Condition:
    severity = Severity.WARNING if balance.amount > 0 else Severity.CRITICAL
    message = f"Its balance was {balance.amount} {balance.currency} when it was last read."
    message += " It has been paid since." * balance.older_than_payment
    return Condition(alerts.LOW_BALANCE, message, meter_id, severity)
