import asyncio
import json
import re
import ssl
from dataclasses import asdict

import pytest
import trustme
from apprise import Apprise
from apprise.plugins.slack import NotifySlack
from apprise.plugins.telegram import NotifyTelegram

from connectors.destinations.apprise_program import deliver
from connectors.destinations.messenger import Message
from gateway.check import check_all
from gateway.config import ConfigError
from gateway.config_file import read_config
from resolvers.services.alerts import raise_alerts
from resolvers.services.conditions import Condition, Severity
from tests.harness import eventually
from tests.plant import NODES, plant_of
from tests.resolvers.delivery.receivers import HUSH, Receiver, mail_server, state_of
from tests.resolvers.test_alert_rules import make
from tests.resolvers.test_sites import CREATE, MOVE
from tests.resolvers.watching import becomes

RENAME = """mutation($id: ID!, $name: String) {
  deviceRename(deviceId: $id, name: $name) { device { id } } }"""
MARKUP = "<!channel> <at>all</at> <b>[a](b)</b> *x* @everyone"


async def test_a_message_says_what_where_and_since_when_and_a_name_stays_text(
    run, gateway, tmp_path
):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(ca_file := tmp_path / "ca.pem")
    mail, teams = await run(mail_server()), await run(Receiver(tls))
    notifications = [
        {"name": "mail", "url": mail.url, "time_zone": "Asia/Tokyo"},
        {"name": "teams", "url": f"workflows://{teams.address}/flow/{HUSH}", "ca_file": ca_file},
    ]
    rig = await gateway({"plant": await run(plant_of())}, notifications=notifications)
    id = (await rig.one(NODES))["nodes"][0]["id"]
    await rig.one(MOVE, ids=[id], site=(await rig.one(CREATE, name="Kühlhaus"))["site"]["id"])
    await rig.one(RENAME, id=id, name=f"A\r\nBcc: x@example.com {MARKUP}")

    await make(rig, channels={"deviceId": id}, above=8, severity="CRITICAL")

    (message,) = await eventually(lambda: mail.messages)
    where = f"A Bcc: x@example.com {MARKUP} at Kühlhaus"
    assert message["Subject"] == f"Critical: Too warm · {where}"
    assert (mail.recipients, message["Bcc"]) == (["night@example.com"], None)
    assert message.get_content_type() == "text/plain"
    text, link = message.get_content(), f"{rig.url}/monitor#device={id}"
    assert f"{where} · Temperature T1 went above 8 C: it read 20 C. Since " in text
    assert text.split()[-2:] == ["JST.", link]
    (request,) = await eventually(lambda: teams.requests)
    card = request.json["attachments"][0]["content"]
    title, body = (block["text"] for block in card["body"])
    assert "entities" not in card["msteams"]
    for words in (title, body.removesuffix(f"[Open the monitor]({link})")):
        assert "Kühlhaus" in words
        assert re.findall(r"(?<!\\)[<>\[\]*]|@everyone", words) == []


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # Apprise imports `imghdr`.
async def test_a_name_stays_text_in_slack_and_telegram(run, monkeypatch):
    """Their hosts are fixed, so this calls the child's code here, where they can be replaced."""
    chat = await run(Receiver())
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(NotifySlack, "webhook_url", f"http://{chat.address}")
    monkeypatch.setattr(NotifyTelegram, "notify_url", f"http://{chat.address}/bot")
    message = asdict(Message(title=MARKUP, details=[MARKUP] * 200, link="http://127.0.0.1/monitor"))

    for url in ("slack://T1/B2/C3", "tgram://123456789:abcdefg_hijklmnop/100"):
        assert type(Apprise.instantiate(url)) in (NotifySlack, NotifyTelegram)
        assert await asyncio.to_thread(deliver, url, message) == (True, "")

    slack, telegram = (request.json for request in chat.requests)
    (attachment,) = slack["attachments"]
    assert (slack["mrkdwn"], telegram["parse_mode"]) == (False, "HTML")
    title, _, body = telegram["text"].removeprefix("<b>").partition("</b>")
    for words in (attachment["title"], attachment["text"], title, body):
        assert "&lt;!channel&gt;" in words
        assert re.findall("<|@everyone", words) == []
    assert len(telegram["text"]) <= 4096
    assert re.search(r"And 1\d\d more\.\s+http://127.0.0.1/monitor$", body)


async def test_a_storm_of_two_thousand_alerts_is_a_few_digests(run, gateway):
    mail = await run(mail_server())
    inbox = {"name": "mail", "url": mail.url, "digest_seconds": 2}
    rig = await gateway({"plant": await run(plant_of())}, notifications=[inbox])

    for wave in range(20):
        storm = [Condition("RULE_BROKEN", "It is warm.", f"{wave} {n}") for n in range(100)]
        if wave == 19:
            storm[-1] = Condition("RULE_BROKEN", "Fire!", severity=Severity.CRITICAL)
        async with rig.running.hub.database.write() as transaction:
            await raise_alerts(transaction, "plant", storm)

    async def delivered():
        return (await state_of(rig, "mail"))["deliveredCount"]

    await becomes(delivered, 2000)
    counts = [int(one["Subject"].split()[0].replace(",", "")) for one in mail.messages]
    assert (sum(counts), len(counts) <= 3) == (2000, True)
    last = mail.messages[-1]
    assert last["Subject"].endswith("updates · Critical: Rule broken (1)")
    assert "Fire!" in last.get_content().split("It is warm.")[0]
    assert f"And {counts[-1] - 20:,} more." in last.get_content()


async def test_check_tries_each_destination_and_uses_no_proxy_unasked(run, monkeypatch, tmp_path):
    hook, chat, moved, unasked, asked = [await run(Receiver()) for _ in range(5)]
    mail = await run(mail_server())
    moved.status, moved.headers = 307, {"Location": f"http://{unasked.address}/"}
    for name in ("http_proxy", "HTTP_PROXY", "ALL_PROXY"):
        monkeypatch.setenv(name, f"http://{unasked.address}")
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    urls = {
        "direct": f"json://{chat.address}/{HUSH}",
        "moved": f"json://{moved.address}/{HUSH}?redirect=yes",
        "mail": f"{mail.url},nobody@example.com",
        "typo": f"slak://{HUSH}",
    }
    notifications = [{"name": name, "url": url} for name, url in urls.items()]
    notifications.append({"name": "via", "url": urls["direct"], "proxy": f"http://{asked.address}"})
    document = {"server": {"database": f"sqlite:///{tmp_path}/a.db"}, "webhooks": [hook.webhook()]}

    quiet = await check_all(read_config(document | {"notifications": notifications[3:4]}))
    assert ([is_well for is_well, _ in quiet[2:]], hook.requests) == ([True, False], [])
    config = read_config(document | {"notifications": notifications})
    lines = [line for _, line in await check_all(config, send_test=True)][2:]

    assert lines == [
        "ok      webhooks.hook: it took a test.",
        "ok      notifications.direct: it took a test.",
        "FAILED  notifications.moved: it answers HTTP 307.",
        "FAILED  notifications.mail: some of its recipients did not get the last message: "
        "the mail server answers 550.",
        "FAILED  notifications.typo: Apprise does not understand `url`.",
        "ok      notifications.via: it took a test.",
    ]
    assert [event["type"] for event in hook.events] == ["destination.test"]
    assert [len(one.requests) for one in (chat, asked, unasked)] == [1, 1, 0]
    assert "works" in json.dumps(chat.requests[0].json)
    assert mail.recipients == ["night@example.com"]


def test_a_mail_password_that_would_be_misread_is_refused_and_not_shown():
    def read(login):
        url = f"mailtos://{login}127.0.0.1:587?from=a@example.com&to=b@example.com"
        return read_config({"notifications": [{"name": "mail", "url": url}]})

    for login in ("", "me@", f"me%40example.com:{HUSH}%23+&=@"):
        assert read(login).notifications
    for mark in "@:/?#":
        with pytest.raises(ConfigError, match="percent-encode") as refusal:
            read(f"me:{HUSH}{mark}{HUSH}@")
        assert HUSH not in str(refusal.value)
