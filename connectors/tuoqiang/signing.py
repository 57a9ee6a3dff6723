"""The signatures of requests and callbacks."""

import hashlib
import hmac
import json
from collections.abc import Mapping
from urllib.parse import parse_qsl

from connectors.errors import Rejected


def signature(fields: Mapping[str, str], secret: str) -> str:
    text = "".join(fields[name] for name in sorted(fields)) + secret
    return hashlib.md5(text.encode(errors="surrogatepass")).hexdigest()


def is_genuine(given: str, fields: Mapping[str, str], secret: str) -> bool:
    expected = signature(fields, secret).encode()
    return hmac.compare_digest(expected, given.lower().encode(errors="replace"))


def signed_content(body: bytes, secret: str) -> str:
    """The content of a genuine callback, form or JSON, exactly as it was signed."""
    match _fields(body):
        # Fields are signed with nothing between them. If more were allowed, or a timestamp that is
        # no number, the signed reply to a send ("SUCCESS", for accepted) would pass as a callback.
        case {"response_content": str(content), "timestamp": str(timestamp), "sign": str(given)}:
            fields = {"response_content": content, "timestamp": timestamp}
            if is_genuine(given, fields, secret) and timestamp.isdigit():
                return content
            raise Rejected("the callback's signature is wrong")
    raise Rejected("a callback needs response_content, timestamp and sign")


def _fields(body: bytes) -> object:
    try:
        text = body.decode()
        if text.lstrip().startswith("{"):
            return json.loads(text, parse_int=str, parse_float=str)
        return dict(parse_qsl(text, errors="strict", max_num_fields=20))
    except (ValueError, RecursionError):
        raise Rejected("the callback is neither a form nor JSON, in UTF-8") from None
