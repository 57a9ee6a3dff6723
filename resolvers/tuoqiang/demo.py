"""What a new user would do first with the demo's prepaid meters."""

from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

from connectors.tuoqiang.quantities import Medium
from connectors.tuoqiang.simulator import TuoqiangSimulator
from resolvers.context import Context
from resolvers.tuoqiang.commands import changes
from resolvers.tuoqiang.commands.money import adopt_account, recharge
from resolvers.tuoqiang.source import TuoqiangSource

PAYMENTS = ("50", "120", "20")


class _Options(NamedTuple):
    not_before: datetime
    expires_in_seconds: int = 86400
    wait_seconds: None = None


async def settle_in(context: Context, source: TuoqiangSource, simulator: TuoqiangSimulator) -> None:
    """They are in use already, so their accounts are adopted. Some tenants pay, and prices rise."""
    for feed in source.meters.values():
        for meter in (await feed.load()).devices:
            real = simulator.meter(meter.vendor_number)
            await adopt_account(context, meter.id, real.account_id, real.count)
    ids = [one.id for one in (await source.meters[Medium.ELECTRICITY].load()).devices if one.online]
    for number, (id, amount) in enumerate(zip(reversed(ids), PAYMENTS, strict=False), 1):
        await recharge(context, id, Decimal(amount), None, f"till-{number}", None)
    now = datetime.now(ZoneInfo(source.settings.time_zone))
    next_month = now.replace(day=28) + timedelta(days=4)
    first = next_month.replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    for texts, options in (("1.05 0.88 0.62 0.31", None), ("1.10 0.92 0.65 0.33", _Options(first))):
        periods = ("sharp", "peak", "flat", "valley")
        prices = dict(zip(periods, map(Decimal, texts.split()), strict=True))
        await changes.apply(context, ids, partial(changes.tariff_prices, prices), None, options)
