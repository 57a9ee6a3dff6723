"""Finding things on the monitor as its user does: by role and by name."""

from playwright.async_api import expect


def panel(page, name):
    return page.get_by_role("region", name=name, exact=True)


def rows(page):
    return page.get_by_role("navigation", name="Devices").get_by_role("listitem")


async def open_device(page, rig, name):
    await page.goto(f"{rig.url}/monitor")
    await rows(page).get_by_text(name, exact=True).click()
    await expect(page.get_by_role("heading", level=1)).to_have_text(name)
