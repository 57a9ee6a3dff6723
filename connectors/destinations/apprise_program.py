"""The child process of `messenger`. It imports nothing of Intertie, so that it starts quickly."""

import html
import json
import logging
import re
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from apprise import Apprise, AppriseAsset, NotifyFormat
from apprise.conversion import text_to_markdown

_STATUS = re.compile(r"error=(\d{3})\b")
_SMTP_STATUS = re.compile(r"\((\d{3}), b['\"]")


class _Remarks(logging.Handler):
    """Apprise says only in its log why it failed."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno >= logging.INFO or text.startswith("Socket Exception"):
            self.lines.append(text)


def deliver(url: str, message: Mapping[str, Any] | None) -> tuple[bool, str]:
    """Whether anyone got it, and what went wrong, in words that quote nothing."""
    asset = AppriseAsset(
        app_id="Intertie", app_desc="Intertie", image_url_mask="", image_url_logo=""
    )
    service = Apprise.instantiate(url, asset=asset)
    if service is None:
        return False, "Apprise does not understand `url`"
    if message is None:
        return True, ""
    service.redirects = False  # Whatever the address says.
    service.interpret_emojis = False
    title, body, format = _written_for(service, message)
    remarks, logger = _Remarks(), logging.getLogger("apprise")
    logger.setLevel(logging.DEBUG)
    logger.addHandler(remarks)
    try:
        sender = Apprise(service, asset=asset)
        if sender.notify(body, title, notify_type=message["tone"], body_format=format):
            return True, ""
    finally:
        logger.removeHandler(remarks)
    # Or one mistyped recipient would have the others get the same message for ever.
    if any(line.startswith("Sent ") for line in remarks.lines):
        return True, f"some of its recipients did not get the last message: {_cause(remarks.lines)}"
    return False, _cause(remarks.lines)


def _written_for(service: Any, message: Mapping[str, Any]) -> tuple[str, str, NotifyFormat]:
    """Apprise escapes a text body for each service, but not a title that is sent beside it."""
    is_markdown = service.resolve_format(NotifyFormat.TEXT) == NotifyFormat.MARKDOWN
    is_email = type(service).__name__ == "NotifyEmail"

    def as_text(text: str) -> str:
        text = text if is_email else text.replace("@", "@\u200b")  # Or it could call everyone.
        return str(text_to_markdown(text)) if is_markdown else text  # type: ignore[no-untyped-call]

    title, link, details = as_text(message["title"]), message["link"], list(message["details"])
    ending = [f"[Open the monitor]({link})" if is_markdown else link] if link else []
    while True:
        more = message["more"] + len(message["details"]) - len(details)
        lines = [*message["summary"], *details, *([f"And {more:,} more."] if more else [])]
        body = "\n\n".join([*map(as_text, lines), *ending])
        if len(html.escape(title + body)) < service.body_maxlen * 0.9 or len(details) <= 1:
            return title, body, NotifyFormat.MARKDOWN if is_markdown else NotifyFormat.TEXT
        details.pop()


def _cause(lines: Iterable[str]) -> str:
    text = "\n".join(lines)
    if found := _STATUS.search(text):
        return f"it answers HTTP {found[1]}"
    if found := _SMTP_STATUS.search(text):
        return f"the mail server answers {found[1]}"
    for sign, cause in (
        (
            "CERTIFICATE_VERIFY_FAILED",
            "its certificate is not trusted; check `url`, or set `ca_file`",
        ),
        ("ProxyError", "cannot connect through the proxy"),
        ("STARTTLS", "the mail server does not offer STARTTLS"),
        ("onnection error", "cannot connect"),
    ):
        if sign in text:
            return cause
    return "it was refused; check the recipients and the credentials in `url`"


if __name__ == "__main__":
    answer, sys.stdout = sys.stdout, sys.stderr
    print("ready", file=answer, flush=True)
    order = json.load(sys.stdin.buffer)
    print(json.dumps(deliver(order["url"], order["message"])), file=answer, flush=True)
