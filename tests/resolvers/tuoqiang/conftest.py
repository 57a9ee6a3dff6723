import pytest

from tests.resolvers.tuoqiang.estate import Estate, simulator


@pytest.fixture
def estate(run, gateway):
    """`await estate(**source_settings)`. The flat's account is adopted, where it can be.

    No read follows a payment unless a test asks for that, so a mishap befalls the next payment.
    """

    async def start(vendor=None, *, callbacks=False, database=None, **settings):
        vendor = await run(vendor or simulator(**settings))
        table = (
            vendor.source_table() | {"poll_seconds": 0.1, "read_after_payment": False} | settings
        )
        server = {"database": database} if database else {}
        rig = await gateway({"prepaid": table}, callbacks=callbacks, server=server)
        started = await Estate(rig, vendor).list_meters()
        await started.adopt()
        return started

    return start
