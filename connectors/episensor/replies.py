"""The envelopes of the gateway's replies."""

import re
from typing import Any

from connectors.errors import BadReply, OutOfService, Rejected, ServerFault
from connectors.reply import Reply, load_json

MOST_PAGES = 1000
_PAGE_TOTAL = re.compile(r"(total|numberof|num)?pages|pages?(count|total)|lastpage")
_TRAILING_COMMA = re.compile(r'("(?:[^"\\]|\\.)*+"?)|,(?=\s*+[\]}])')
_MISSING_COMMA = re.compile(r'(?<=[\w"}\]])(?=[ \t\r]*+\n\s*+["{])')
_NO_RADIO = re.compile(r"\bZAP (is )?not connected", re.IGNORECASE)


def read_json(reply: Reply) -> Any:
    """The manual's samples have commas too many before a bracket, and too few at a line's end."""
    try:
        return reply.json()
    except BadReply:
        text = _TRAILING_COMMA.sub(lambda found: found[1] or "", reply.text())
        return load_json(_MISSING_COMMA.sub(",", text))


def raise_for_status(reply: Reply) -> None:
    if reply.status >= 300:
        message = reply.json_object().get("message")
        if reply.status >= 500:
            _raise_if_not_queued(message, reply.status)
        reply.raise_for_status(message)


def _raise_if_not_queued(message: object, status: int) -> None:
    """The one fault of which the manual says that nothing was queued."""
    if _NO_RADIO.search(str(message)):
        raise OutOfService(f"its radio is out of service ({message})", status=status)


def read_page(body: Any) -> tuple[Any, int]:
    """A list's records, and how many pages it has.

    The manual announces pages and not their form: any object with one list and a total will do.
    """
    if not isinstance(body, dict):
        return body, 1
    lists = [value for value in body.values() if isinstance(value, list)]
    totals = [
        int(value)
        for holder in (body, *body.values())
        if isinstance(holder, dict)
        for key, value in holder.items()
        if _PAGE_TOTAL.fullmatch(re.sub("[^a-z]", "", key.lower()))
        and re.fullmatch("[0-9]{1,9}", str(value))
    ]
    if (total := max(totals, default=1)) > MOST_PAGES:
        raise BadReply(f"it has {total} pages of one list, and the most is {MOST_PAGES}")
    return lists[0] if len(lists) == 1 else body, total


def read_receipt(reply: Reply) -> int:
    """The status of a POST: 200 is done, 202 only queued, and 304 says that nothing changed."""
    if reply.status != 200 or not reply.body.strip():
        return reply.status
    body = read_json(reply)
    status = body.get("status") if isinstance(body, dict) else None
    if not isinstance(status, int) or status < 200:
        return reply.status
    if status >= 400:
        reason = str(body.get("message") or f"it answers with status {status}")
        if status >= 500:
            _raise_if_not_queued(reason, status)
        raise (ServerFault if status >= 500 else Rejected)(reason, status=status)
    return status
