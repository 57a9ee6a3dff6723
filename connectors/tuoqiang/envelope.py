"""What is around the items of every request and reply."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

import orjson

from connectors.errors import AccessDenied, BadReply, OutOfService, Rejected
from connectors.reply import Reply, load_json
from connectors.tuoqiang.settings import TuoqiangSettings
from connectors.tuoqiang.signing import is_genuine, signature

REFUSED_CREDENTIALS = ("AUTH_FAIL", "SIGN_ERROR")
_TIMES = ("resolve_time", "connect_time", "disconnect_time")


class HttpRefusal(BadReply):
    """HTTP 4xx. The API itself always answers 200, and its manual says to retry anything else."""

    may_have_acted = False


def seal(
    items: Sequence[object], settings: TuoqiangSettings, notify_url: str | None
) -> dict[str, str]:
    form = {
        "auth_code": settings.auth_code.get_secret_value(),
        "request_content": orjson.dumps(items).decode(),
        "timestamp": str(int(time.time())),
    }
    if notify_url is not None:
        form["notify_url"] = notify_url
    return form | {"sign": signature(form, settings.secret.get_secret_value())}


def body_of(reply: Reply) -> dict[str, Any]:
    if 400 <= reply.status < 500 and reply.status not in (408, 429):
        raise HttpRefusal(f"it turns the request away (HTTP {reply.status})", status=reply.status)
    reply.raise_for_status()
    body = reply.json()
    if not isinstance(body, dict) or not isinstance(body.get("status"), str):
        raise BadReply("its reply has no status")
    return body


def is_signed(body: Mapping[str, Any], secret: str) -> bool:
    fields = {name: "" if value is None else str(value) for name, value in body.items()}
    return is_genuine(fields.pop("sign", ""), fields, secret)


def time_of(body: Mapping[str, Any]) -> int | None:
    """The vendor's clock as it answered, in whole seconds since the epoch."""
    text = str(body.get("timestamp"))
    return int(text) if text.isascii() and text.isdigit() and len(text) <= 10 else None


def content_of(body: Mapping[str, Any]) -> object:
    if (status := body["status"]) == "SUCCESS":
        return body.get("response_content")
    said = ": ".join(str(part) for part in (status, body.get("error_msg")) if part)
    if status in REFUSED_CREDENTIALS:
        raise AccessDenied(f"it refuses the credentials ({said})")
    if status == "SYSTEM_ERROR":
        raise OutOfService(f"it has a fault ({said})")
    if status in ("REQUEST_ERR", "FAIL"):
        raise Rejected(f"it refuses the request ({said})")
    raise BadReply(f"its reply has an unknown status ({said})")


def parsed(content: object) -> Any:
    return load_json(content or "[]") if isinstance(content, str) else content


def items_in(content: object, zone: ZoneInfo) -> Any:
    """The items, with their times in UTC."""
    items = parsed(content)
    for item in items if isinstance(items, list) else ():
        for name in _TIMES:
            if isinstance(item, dict) and name in item:
                item[name] = _moment(str(item[name]), zone)
    return items


def _moment(text: str, zone: ZoneInfo) -> datetime | None:
    """The manual has seconds since the epoch; the service writes its own wall clock."""
    with suppress(ValueError, OverflowError, OSError):
        if text.isdigit():
            return datetime.fromtimestamp(int(text), UTC) if int(text) else None
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)
    return None
