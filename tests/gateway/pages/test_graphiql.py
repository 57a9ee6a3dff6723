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
EDITOR = "(element, text) => element.CodeMirror.setValue(text)"


async def press_run(page, meanwhile=None):
    """What the response pane shows next."""
    pane = page.locator(".result-window .CodeMirror")
    await pane.evaluate(EDITOR, "")
    await page.locator(".graphiql-execute-button").click()

    async def shown():
        if meanwhile:
            await meanwhile()
        return await pane.evaluate("(element) => element.CodeMirror.getValue()")

    return json.loads(await eventually(shown))


async def test_every_example_runs_as_it_stands(page, session):
    async with demo(0) as running:
        command = partial(Client(running.url, session).query, SET_INTERVAL)
        await page.goto(f"{running.url}/graphql")
        tabs = page.get_by_role("tab")
        await expect(tabs).to_have_count(len(EXAMPLES))
        editor = page.locator(".graphiql-query-editor .CodeMirror")
        for index, example in enumerate(EXAMPLES):
            await tabs.nth(index).locator(".graphiql-tab-button").click()
            text = await editor.evaluate("(element) => element.CodeMirror.getValue()")
            assert text == example.read_text("utf-8")

            reply = await press_run(page, command if "operationEvents" in text else None)

            assert "errors" not in reply, example.name
            for name, answer in reply["data"].items():
                assert answer, (example.name, name)
                if "userErrors" in answer:
                    assert answer["userErrors"] == [], example.name
                    assert answer.get("preview") or answer["operation"]["status"] in GOING_WELL
                if "nodes" in answer:
                    assert answer["nodes"], (example.name, name)
            if await (stop := page.get_by_role("button", name="Stop query")).count():
                await stop.click()
        await page.close()


async def test_a_key_in_the_headers_editor_serves_queries_and_subscriptions(page, gateway, fleet):
    rig = await gateway(
        await fleet("plant"), api_keys=[{"name": "desk", "key": KEY, "scopes": ["read"]}]
    )
    await page.goto(f"{rig.url}/graphql")
    editor = page.locator(".graphiql-query-editor .CodeMirror")
    in_sync = next(place for place, example in enumerate(EXAMPLES) if "in-sync" in example.name)
    await page.get_by_role("tab").nth(in_sync).locator(".graphiql-tab-button").click()
    assert "A valid key is needed" in (await press_run(page))["errors"][0]["message"]

    await page.get_by_role("button", name="Headers").click()
    headers = page.locator(".graphiql-editor-tool .CodeMirror").last
    await headers.evaluate(EDITOR, json.dumps(rig.using(KEY).headers))
    assert "inSync" in (await press_run(page))["data"]

    await page.get_by_role("button", name="Stop query").click()
    await page.get_by_role("button", name="Add tab").click()
    await editor.evaluate(EDITOR, "{ caller { name } }")
    assert await press_run(page) == {"data": {"caller": {"name": "desk"}}}


async def test_its_dialogs_keep_to_the_content_security_policy(page, gateway):
    rig = await gateway({})
    await page.goto(f"{rig.url}/graphql")

    for name in ("Open settings dialog", "Open short keys dialog"):
        await page.get_by_role("button", name=name).click()
        await expect(page.get_by_role("dialog")).to_be_visible()
        await expect(page.locator("body")).to_have_css("overscroll-behavior", "contain")
        await page.keyboard.press("Escape")
