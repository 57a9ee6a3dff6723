"""The tenant portal of docs/security.md, step by step."""

import asyncio
import re
import tomllib
from datetime import UTC, datetime

import pytest

from tests.gateway.confinement.building import KEYS, holder
from tests.gateway.test_reload import ending_of, reload
from tests.process import ROOT
from tests.resolvers.tuoqiang.estate import Estate, simulator

RECIPE = (ROOT / "docs" / "security.md").read_text().partition("## A tenant portal")[2]
CONFIG, BACKEND, MY_METERS, MY_PAYMENTS = re.findall(r"```\w+\n(.*?)```", RECIPE, re.DOTALL)[:4]
KEY = "the-portals-own-key-0123456789"


async def test_a_tenant_sees_their_own_payments_arrive_until_the_key_is_removed(
    run, gateway, monkeypatch
):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    tables, backend = tomllib.loads(CONFIG.replace("${PORTAL_KEY}", KEY)), {}
    exec(BACKEND, backend)
    vendor = await run(simulator())
    keys = [KEYS[0], *tables["api_keys"]]
    rig = await gateway({"prepaid": vendor}, server=tables["server"], api_keys=keys)
    owner, portal = [
        await Estate(client, vendor).list_meters()
        for client in (holder(rig, "owner"), rig.using(KEY))
    ]
    await owner.adopt()
    await portal.status(await portal.recharge("3", key="the last tenant's"))
    ours, theirs, *_ = owner.ids.values()

    def token_for(*ids):
        given = (rig.url, KEY, "flat 1", ids, datetime.now(UTC))
        return asyncio.to_thread(backend["token_for"], *given)

    browser = rig.using(await token_for(ours))
    browser.headers["Origin"] = tables["server"]["allowed_origins"][0]
    with pytest.raises(RuntimeError, match="No device has that id"):
        await token_for("nonsense")

    async with browser.subscribe(MY_PAYMENTS) as payments:
        await portal.recharge("5", key="this tenant's")
        await payments.until(lambda event: event["operation"]["status"] == "SUCCEEDED")
        (meter,) = (await browser.one(MY_METERS))["nodes"]
        assert [one["amount"] for one in meter["recharges"]["nodes"]] == ["5.00"]
        assert await browser.one("query($id: ID!) { node(id: $id) { id } }", id=theirs) is None

        await reload(rig, api_keys=KEYS)
        assert (await ending_of(payments))[1:] == (4403, "UNAUTHENTICATED")
