import asyncio

import pytest
from aiohttp import web

from connectors.mts.simulator import Generation, MtsSimulator
from connectors.simulation import Fault
from gateway.check import check_sources
from gateway.config import ConfigError
from gateway.config_file import read_config
from tests.harness import source
from tests.resolvers.mts.desk import ONE, REQUEST, meters, order
from tests.stub import Stub


@pytest.fixture
async def mts(run):
    return await run(MtsSimulator(meters(), Generation.COOKIE))


async def test_concurrent_callers_share_one_sign_in_and_one_renewal(gateway, mts):
    rig = await gateway({"tests": mts})

    for sign_ins in (1, 2):
        await asyncio.gather(*(rig.one(ONE, n=f"{sign_ins}{n}") for n in range(20)))
        assert mts.count("sign-in") == sign_ins
        mts.cookies.clear()

    await rig.reaches(await rig.start(REQUEST, test=order(immediate=True)), "SUCCEEDED")
    assert (mts.count("sign-in"), mts.count("test-request"), len(mts.tests)) == (3, 2, 1)


async def test_a_sign_in_that_breaks_off_leaves_a_request_waiting_and_not_in_doubt(gateway, mts):
    mts.misbehave(Fault(path="sign-in", drop=True, times=3))
    rig = await gateway({"tests": mts})

    await rig.reaches(await rig.start(REQUEST, test=order(immediate=True)), "SUCCEEDED")
    assert mts.count("test-request") == 1


async def test_a_wrong_password_fails_a_request_unsent(gateway, mts):
    rig = await gateway({"tests": source(mts, password="not-the-password")})

    failed = await rig.reaches(await rig.start(REQUEST, test=order()), "FAILED")
    assert (failed["error"]["code"], mts.count("test-request")) == ("ACCESS_DENIED", 0)


async def test_the_other_sign_in_path_and_any_cookie_name_work(run, gateway):
    def sign_in(_):
        return web.json_response(
            {}, headers={"Set-Cookie": "COHERENT-DCS-API-7=a/b=; Path=/; Secure"}
        )

    def status(seen):
        known = seen.headers.get("Cookie") == "COHERENT-DCS-API-7=a/b="
        return {"result": "SUCCESS"} if known else web.Response(status=401)

    stub = await run(Stub({"/authentication-sign-in": sign_in, "/test-status": status}))
    table = {"vendor": "mts", "url": stub.url, "username": "u", "password": "stub-password"}
    rig = await gateway({"tests": table})

    assert (await rig.one(ONE, n="5"))["outcome"] == "SUCCESS"


async def test_check_proves_the_credentials_of_both_kinds(run, mts):
    newest = await run(MtsSimulator(generation=Generation.NEWEST))
    sources = {
        "a": source(mts),
        "b": source(newest),
        "c": source(mts, password="wrong-one"),
        "d": source(newest, token="wrong-one"),
        "e": source(mts, url=f"{newest.url}/MTS"),
    }
    verdicts, lines = zip(*await check_sources(read_config({"sources": sources})), strict=True)

    assert verdicts == (True, True, False, False, False)
    assert "MTS 3.0.0" in lines[0]
    assert "`password`" in lines[2]
    assert "`token`" in lines[3]
    assert "newer servers take a `token`" in lines[4]


@pytest.mark.parametrize("keys", [[], ["username"], ["token", "username", "password"]])
def test_a_source_needs_exactly_one_way_in(keys):
    table = {"vendor": "mts", "url": "https://mts.example.com"} | dict.fromkeys(keys, "x")
    with pytest.raises(ConfigError, match="either `token`"):
        read_config({"sources": {"tests": table}})
