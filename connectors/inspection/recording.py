"""Saves a source's replies for a bug report."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from urllib.parse import unquote

from connectors.errors import BadReply
from connectors.inspection.masking import Mask
from connectors.inspection.transport import Exchange
from connectors.reply import Reply

_MEDIA_TYPE = re.compile(r"(text|application)/[a-z.+-]{1,30}")


def save(folder: Path, exchanges: Sequence[Exchange], mask: Mask, report: Iterable[str]) -> None:
    """A file for each reply, and an index. No request's body or header is among them."""
    texts = [_text_of(exchange.reply) for exchange in exchanges]
    for text in filter(None, texts):
        mask.learn_secrets(text)
    bodies = [mask.body(text) if text else None for text in texts]
    folder.mkdir()
    index = []
    for number, (exchange, body) in enumerate(zip(exchanges, bodies, strict=True), 1):
        request, reply = exchange.request, exchange.reply
        path = "/".join(mask.path(map(unquote, request.path.split("/"))))
        query = "&".join(f"{k}={mask.value(k, v)}" for k, v in (request.params or {}).items())
        name = f"{number:02}.{body[1]}" if body else "not saved"
        if body:
            (folder / name).write_text(body[0], "utf-8", newline="")
        kind = reply.content_type if _MEDIA_TYPE.fullmatch(reply.content_type) else "other"
        charset = f"; charset={reply.charset[:20]}" if reply.charset else ""
        call = f"{request.method} {path}?{query}".removesuffix("?")
        index.append(
            f"{name:9}  {exchange.answered_at:%FT%TZ}  {call}"
            f"  HTTP {reply.status}, {kind}{charset}, {len(reply.body)} bytes"
        )
    (folder / "index.txt").write_text("\n".join([*report, "", *index, ""]), "utf-8")


def _text_of(reply: Reply) -> str | None:
    """None for a document, such as a report: nothing in it could be masked."""
    if reply.body.lstrip().startswith(b"%PDF-") or b"\0" in reply.body:
        return None
    try:
        return reply.text()
    except BadReply:
        return reply.body.decode("iso-8859-1")
