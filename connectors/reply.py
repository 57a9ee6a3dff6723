"""A vendor's HTTP reply, read whole."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from connectors.errors import AccessDenied, BadReply, RateLimited, Rejected, ServerFault

DEFAULT_PAUSE_SECONDS = 5.0
LONGEST_PAUSE_SECONDS = 3600.0

# No database or encoder takes a NUL or half a surrogate pair. The group is what to leave alone.
_ESCAPES = re.compile(r"(\\\\|\\ud[89ab]..\\ud[c-f]..)|\\u0000|\\ud[89a-f]..", re.IGNORECASE)


def load_json(text: str | bytes) -> Any:
    """Fractions become Decimal, so that the vendor's digits are kept."""
    try:
        text = text if isinstance(text, str) else text.decode(json.detect_encoding(text))
        if "\\u" in text:  # Far quicker than the pattern, for a long reply that has none.
            text = _ESCAPES.sub(lambda escape: escape[1] or "\ufffd", text)
        return json.loads(text, parse_float=Decimal, parse_constant=lambda _: None)
    except (ValueError, RecursionError):
        raise BadReply("its reply is not JSON") from None


@dataclass(frozen=True, slots=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    content_type: str
    charset: str | None
    body: bytes

    def json(self) -> Any:
        return load_json(self.body if self.charset is None else self.text())

    def json_object(self) -> dict[str, Any]:
        """The body if it is a JSON object, or else nothing: for reading error replies."""
        try:
            body = self.json()
        except BadReply:
            return {}
        return body if isinstance(body, dict) else {}

    def text(self, default_charset: str = "utf-8") -> str:
        charset = self.charset or default_charset
        try:
            return self.body.decode(charset).removeprefix("\ufeff")
        except (LookupError, UnicodeError):
            raise BadReply(f"its reply is not text in {charset}") from None

    def raise_for_status(self, details: object = None, retry_after: object = None) -> None:
        """`details` and `retry_after` are what the vendor's body says, where it does."""
        status = self.status
        if 200 <= status < 300 or status == 304:
            return
        if status == 429:
            raise RateLimited(_pause(retry_after or self.headers.get("Retry-After")))
        reason = f"HTTP {status}: {details}" if details else f"HTTP {status}"
        if status in (401, 403):
            raise AccessDenied(f"it refuses the credentials ({reason})", status=status)
        if status >= 500 or status == 408:
            raise ServerFault(f"it has a fault ({reason})", status=status)
        if status >= 400:
            raise Rejected(str(details or f"it refuses the request ({reason})"), status=status)
        # Following it could carry the credentials to another host.
        raise BadReply(f"it redirects ({reason}); set `url` to the final address", status=status)


def _pause(asked: object) -> float:
    try:
        seconds = float(str(asked))
    except ValueError:
        return DEFAULT_PAUSE_SECONDS
    return (
        DEFAULT_PAUSE_SECONDS
        if math.isnan(seconds)
        else min(max(seconds, 0), LONGEST_PAUSE_SECONDS)
    )
