import asyncio
import json
from functools import partial
from pathlib import Path

from playwright.async_api import expect

import gateway as package
from gateway.demo import demo
from tests.harness import Client, eventually

EXAMPLES = sorted(Path(package.__file__).parent.glob("web/graphiql/examples/*.graphql"))
SET_INTERVAL = next(path for path in EXAMPLES if "set-interval" in path.name).read_text("utf-8")
GOING_WELL = ("QUEUED", "ACCEPTED", "RUNNING", "SUCCEEDED")
KEY = "desk-" + "k" * 32
TEXT = "(element) => element.CodeMirror.getValue()"
STORED = "JSON.stringify([{...sessionStorage}, {...localStorage}, document.cookie])"
EDITOR = "(element, text) => element.CodeMirror.setValue(text)"


def pane(page):
    return page.locator(".result-window .CodeMirror").evaluate(TEXT)


async def answer(page, meanwhile=None):
    async def shown():
        if meanwhile:
            await meanwhile()
        return await pane(page)

    return json.loads(await eventually(shown))


async def press_run(page, text=None):
    if text:
        await page.locator(".graphiql-query-editor .CodeMirror").evaluate(EDITOR, text)
    await page.locator(".graphiql-execute-button").click()


async def open_tab(page, title):
    await page.get_by_role("tab").get_by_role("button", name=title, exact=True).click()


async def sign_in(page, key):
    await page.get_by_label("API key").fill(key)
    await page.get_by_role("button", name="Sign in").click()


async def test_every_example_runs_as_it_stands(page, session):
    async with demo(0) as running:
        command = partial(Client(running.url, session).query, SET_INTERVAL)
        await page.goto(f"{running.url}/graphql")
        tabs = page.get_by_role("tab")
        await expect(tabs).to_have_count(len(EXAMPLES))
        editor = page.locator(".graphiql-query-editor .CodeMirror")
        for index, example in enumerate(EXAMPLES):
            await tabs.nth(index).locator(".graphiql-tab-button").click()
            text = await editor.evaluate(TEXT)
            assert text == example.read_text("utf-8")

            await press_run(page)
            reply = await answer(page, command if "operationEvents" in text else None)
            reply = reply[0] if isinstance(reply, list) else reply

            assert "errors" not in reply, example.name
            for name, found in reply["data"].items():
                assert found, (example.name, name)
                if "userErrors" in found:
                    assert found["userErrors"] == [], example.name
                    if token := found.get("token"):
                        tenant = Client(running.url, session, token)
                        sites = await tenant.one("{ sites { nodes { name } } }")
                        assert sites["nodes"] == [{"name": "Alder Quay"}]
                    elif not (found.get("preview") or found.get("rule")):
                        assert found["operation"]["status"] in GOING_WELL
                if "nodes" in found:
                    assert found["nodes"], (example.name, name)
            if await (stop := page.get_by_role("button", name="Stop query")).count():
                await stop.click()
        await page.close()


async def test_the_key_is_entered_and_dropped_in_one_place_and_kept_nowhere_else(
    page, gateway, fleet
):
    rig = await gateway(
        await fleet("plant"), api_keys=[{"name": "desk", "key": KEY, "scopes": ["read"]}]
    )
    await page.goto(f"{rig.url}/graphql")
    bar, status = page.get_by_role("banner"), page.locator(".run-status")
    await expect(page.get_by_role("button", name="Headers")).to_have_count(0)
    await open_tab(page, "InSync")
    await press_run(page)
    await expect(status).to_contain_text("Sign in with a valid key")
    await sign_in(page, "a-wrong-key")
    await expect(bar.get_by_role("alert")).to_have_text("The gateway refuses that key.")

    await sign_in(page, KEY)
    await expect(bar).to_contain_text("Signed in as desk: read")
    await page.get_by_role("button", name="Show Documentation Explorer").click()
    await expect(page.get_by_role("link", name="Subscription", exact=True)).to_be_visible()
    await press_run(page)
    assert "inSync" in (await answer(page))[0]["data"]
    await page.get_by_role("button", name="Add tab").click()
    await press_run(page, "{ caller { name } }")
    assert await answer(page) == {"data": {"caller": {"name": "desk"}}}
    stored = await page.evaluate(STORED)
    assert (stored.count(KEY), "graphiql:queries" in stored) == (1, True)

    async def is_signed_out():
        await expect(page.get_by_label("API key")).to_be_visible()
        await press_run(page)
        assert (await answer(page))["errors"][0]["extensions"]["code"] == "UNAUTHENTICATED"
        assert KEY not in await page.evaluate(STORED)

    await page.get_by_role("button", name="Sign out").click()
    await expect(page.get_by_role("list", name="In other tabs")).to_contain_text("signed in or out")
    await is_signed_out()

    await sign_in(page, KEY)
    await expect(bar).to_contain_text("Signed in as desk")
    await page.get_by_role("button", name="Open settings dialog").click()
    await page.get_by_role("button", name="Clear data").click()
    await page.get_by_role("button", name="Close dialog").click()
    await is_signed_out()


async def test_each_tab_keeps_its_own_run_and_the_page_tells_of_the_others(page, gateway, fleet):
    rig = await gateway(await fleet("plant"))
    await page.goto(f"{rig.url}/graphql")
    others = page.get_by_role("list", name="In other tabs")
    held = asyncio.Queue()

    async def hold_mutations(route):
        await (held.put(route) if "mutation Set" in route.request.post_data else route.continue_())

    await page.route("**/graphql", hold_mutations)
    await open_tab(page, "Operations")
    await press_run(page)
    await expect(page.locator(".run-status")).to_contain_text("Listening")
    await open_tab(page, "SetInterval")
    await press_run(page)
    await open_tab(page, "Recharge")
    await expect(others).to_contain_text("SetInterval is waiting for its answer.")

    await (await held.get()).continue_()
    await expect(others).to_contain_text("SetInterval has its answer.")
    await expect(others).to_contain_text('"kind":"sensorUpdate"')
    assert await pane(page) == ""
    await others.get_by_role("button", name="Show SetInterval").click()
    assert (await answer(page))["data"]["sensorUpdate"]["operation"]["id"]
    await open_tab(page, "SetInterval")
    assert "sensorUpdate" in (await answer(page))["data"]
    await expect(others).not_to_contain_text("SetInterval")

    await press_run(page)
    await page.get_by_role("tab", selected=True).get_by_label("Close Tab").click()
    await (await held.get()).continue_()
    await expect(others).to_contain_text("got this answer after its tab was closed")
    await expect(others).to_contain_text('"userErrors": []')
    await open_tab(page, "Operations")
    assert (await answer(page))[-1]["data"]["operationEvents"]["status"] == "QUEUED"
    await page.get_by_role("button", name="Stop query").click()
    await expect(page.locator(".run-status")).to_contain_text("You stopped it.")


async def test_a_gateway_that_does_not_answer_gets_one_plain_sentence(page, gateway, fleet):
    rig = await gateway(await fleet("plant"))
    await page.goto(f"{rig.url}/graphql")
    status, others = page.locator(".run-status"), page.get_by_role("list", name="In other tabs")
    await open_tab(page, "InSync")
    await press_run(page)
    await answer(page)
    await open_tab(page, "SetInterval")

    await rig.shut_down()

    await expect(others).to_contain_text("InSync has stopped.")
    await press_run(page)
    await expect(status).to_have_text(
        "The gateway did not answer, so this mutation may or may not have been carried out."
    )
    await press_run(page, "subscription { operationEvents { cursor } }")
    await expect(status).to_have_text(
        "The gateway did not answer, or a proxy does not pass WebSockets."
    )
    for body in ("<h1>Bad Gateway</h1>", '{"message": "Bad Gateway"}'):
        await page.route(
            "**/graphql", lambda route, _, body=body: route.fulfill(status=502, body=body)
        )
        await press_run(page, "{ sources { name } }")
        await expect(status).to_have_text(
            "The gateway did not answer (HTTP 502 came in its place)."
        )
    await page.get_by_role("button", name="Re-fetch GraphQL schema").click()
    await expect(page.get_by_role("banner").get_by_role("alert")).to_contain_text("HTTP 502")
    assert await pane(page) == ""


async def test_its_dialogs_keep_to_the_content_security_policy(page, gateway):
    rig = await gateway({})
    await page.goto(f"{rig.url}/graphql")

    for name in ("Open settings dialog", "Open short keys dialog"):
        await page.get_by_role("button", name=name).click()
        await expect(page.get_by_role("dialog")).to_be_visible()
        await expect(page.locator("body")).to_have_css("overscroll-behavior", "contain")
        await page.keyboard.press("Escape")
