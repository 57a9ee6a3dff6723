import ssl

import pytest
from joserfc import jwt
from joserfc.jwk import ECKey
from yarl import URL

from connectors.simulation import Fault
from gateway.check import check_all
from gateway.config_file import read_config
from tests.harness import eventually, source
from tests.plant import NODES, plant_of
from tests.relay import Relay
from tests.resolvers.tuoqiang.estate import Estate, simulator
from tests.stub import Stub

SETTINGS = "Listen 127.0.0.1\nPort {port}\nTimeout 60\nLogLevel Connect\nBasicAuth me hunter2\n"


@pytest.fixture
async def proxy(daemon, port, tmp_path):
    """Its address, and a function that gives the requests that it has been sent."""
    at = port()
    (tmp_path / "proxy.conf").write_text(SETTINGS.format(port=at))
    log = await daemon(at, "tinyproxy", "-d", "-c", tmp_path / "proxy.conf")
    return f"http://me:hunter2@127.0.0.1:{at}", log.read_text


@pytest.fixture
def with_tls(run, authority):
    async def wrap(url):
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert("127.0.0.1").configure_cert(tls)
        return (await run(Relay(url, tls))).url.replace("http:", "https:")

    return wrap


def address_of(url):
    return f"127.0.0.1:{URL(url).port}"


@pytest.mark.parametrize("encrypted", ["nothing", "vendor", "vendor and proxy"])
async def test_a_payment_whose_reply_is_lost_behind_it_is_credited_once(
    proxy, with_tls, run, gateway, tmp_path, encrypted
):
    (way, passed), vendor = proxy, await run(simulator())
    url = await with_tls(vendor.url) if "vendor" in encrypted else vendor.url
    way = await with_tls(way) if "proxy" in encrypted else way
    table = source(vendor, url=url, proxy=way, ca_file=str(tmp_path / "ca.pem"))
    estate = await Estate(await gateway({"prepaid": table}), vendor).list_meters()
    await estate.adopt()
    vendor.misbehave(Fault(path="recharge", drop=True, act=True))

    assert await estate.status(await estate.recharge("10")) == "SUCCEEDED"

    assert estate.credits() == [(5, "10.00")]
    assert (f"CONNECT {address_of(url)}" if "vendor" in encrypted else f"POST {url}/") in passed()


async def test_only_what_is_asked_to_follows_the_variables(proxy, run, gateway, monkeypatch):
    way, passed = proxy
    plants = {name: await run(plant_of()) for name in ("asked", "exempt", "unasked")}
    collector = await run(Stub({"/v1/traces": b""}))
    monkeypatch.setenv("OTEL_BSP_SCHEDULE_DELAY", "50")
    monkeypatch.setenv("http_proxy", way)
    monkeypatch.setenv("no_proxy", address_of(plants["exempt"].url))
    tables = {name: source(plants[name], proxy="environment") for name in ("asked", "exempt")}
    rig = await gateway(plants | tables, server={"otlp_endpoint": collector.url})

    assert len((await rig.one(NODES))["nodes"]) == 3
    await eventually(lambda: collector.requests)

    assert [name for name, plant in plants.items() if f"{plant.url}/" in passed()] == ["asked"]
    assert collector.url not in passed()


async def test_the_servers_proxy_fetches_the_providers_keys_and_carries_traces(
    proxy, run, gateway, monkeypatch
):
    (way, passed), key = proxy, ECKey.generate_key("P-256", {"kid": "k"})
    far = await run(Stub({"/keys": {"keys": [key.as_dict(private=False)]}, "/v1/traces": b""}))
    found = {"issuer": far.url, "jwks_uri": f"{far.url}/keys"}
    far.replies["/.well-known/openid-configuration"] = found
    monkeypatch.setenv("OTEL_BSP_SCHEDULE_DELAY", "50")
    oidc, server = {"issuer": far.url, "audience": "a"}, {"proxy": way, "otlp_endpoint": far.url}
    rig = await gateway({}, oidc=oidc, server=server)
    claims = {"iss": far.url, "aud": "a", "sub": "ada", "exp": 2**33, "scope": "read"}

    caller = await rig.using(jwt.encode({"alg": "ES256"}, claims, key)).one("{ caller { name } }")

    assert caller == {"name": f"{far.url}#ada"}
    assert f"GET {far.url}/keys" in passed()
    await eventually(lambda: f"POST {far.url}/v1/traces" in passed())


async def test_check_blames_the_proxy_and_shows_no_password(proxy, port, run, with_tls, tmp_path):
    plant = await run(plant_of())
    url, wrong = await with_tls(plant.url), proxy[0].replace("hunter2", "hunter3")
    document = {
        "server": {"database": f"sqlite:///{tmp_path}/a.db", "proxy": wrong},
        "oidc": {"issuer": url, "audience": "a"},
        "sources": {
            "refused": source(plant, url=url),
            "down": source(plant, proxy=f"http://me:hunter2@127.0.0.1:{port()}"),
        },
    }

    lines = [line for _, line in await check_all(read_config(document))][2:]

    assert [line.startswith("FAILED") and "the proxy" in line for line in lines] == [True] * 3
    assert "Check `proxy`" in lines[1]
    assert "hunter" not in "".join(lines)
    assert plant.count() == 0
