import pytest

BROWSER = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"
KEYS = [{"name": "desk", "key": "desk-" + "k" * 32, "scopes": ["read"]}]
FILES = [
    "/graphql",
    "/monitor",
    "/static/monitor/main.js",
    "/static/graphiql/examples.json",
    "/static/bundles/graphiql.min.js",
]


@pytest.fixture
async def rig(gateway, fleet):
    return await gateway(await fleet("plant"), api_keys=KEYS)


async def test_the_pages_need_no_key_and_allow_no_inline_code_and_no_framing(rig, session):
    for path in FILES:
        async with session.get(rig.url + path, headers={"Accept": BROWSER}) as reply:
            assert reply.status == 200, path
            policy = reply.headers["Content-Security-Policy"]
            for rule in ("default-src 'none'", "script-src 'self';", "frame-ancestors 'none'"):
                assert rule in policy
            assert "unsafe" not in policy


async def test_only_a_get_that_prefers_html_gets_graphiql_and_its_query_is_not_run(rig, session):
    async def answer(method, accept):
        headers = {"Accept": accept} | rig.using(KEYS[0]["key"]).headers
        url = f"{rig.url}/graphql?query={{sources{{name}}}}"
        async with session.request(method, url, headers=headers) as reply:
            return reply.content_type, "plant" in await reply.text()

    assert await answer("GET", BROWSER) == ("text/html", False)
    assert await answer("GET", "*/*") == ("application/json", True)
    assert await answer("GET", "text/html;q=0.5, application/json") == ("application/json", True)
    assert await answer("POST", BROWSER) == ("application/json", False)


async def test_a_trailing_slash_leads_to_the_page(rig, session):
    for path in ("/graphql", "/monitor"):
        async with session.get(f"{rig.url}{path}/", headers={"Accept": BROWSER}) as reply:
            assert (reply.status, reply.url.path) == (200, path)


async def test_the_bare_address_leads_to_the_monitor(rig, session):
    async with session.get(rig.url, headers={"Accept": BROWSER}) as reply:
        assert (reply.status, reply.url.path) == (200, "/monitor")
