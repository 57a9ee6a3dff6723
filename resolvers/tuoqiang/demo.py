"""What a new user would do first with the demo's prepaid meters."""

from connectors.tuoqiang.simulator import TuoqiangSimulator
from resolvers.context import Context
from resolvers.tuoqiang.commands.money import adopt_account
from resolvers.tuoqiang.source import TuoqiangSource


async def settle_in(context: Context, source: TuoqiangSource, simulator: TuoqiangSimulator) -> None:
    """They are in use already, so their accounts are adopted."""
    for feed in source.meters.values():
        for meter in (await feed.load()).devices:
            real = simulator.meter(meter.vendor_number)
            await adopt_account(context, meter.id, real.account_id, real.count)
