"""One request to the gateway, and what each failure says of whether the import began."""

from typing import Any

import aiohttp

from gateway.importing.exits import Exit, PageTooLarge, Stop
from gateway.importing.options import ImportOptions


async def ask(
    session: aiohttp.ClientSession, options: ImportOptions, document: str, /, **variables: object
) -> Any:
    """The answer's one root field."""
    url = options.url.rstrip("/").removesuffix("/graphql") + "/graphql"
    key = (options.key or "").strip()
    try:
        async with session.post(
            url,
            json={"query": document, "variables": variables},
            headers={"Authorization": f"Bearer {key}"} if key else {},
            allow_redirects=False,
        ) as reply:
            status, body = reply.status, await _json_or_none(reply)
    except (aiohttp.ClientConnectorError, ValueError):
        raise Stop(f"Cannot connect to {url}. Is the gateway running? See --url.") from None
    except (aiohttp.ClientError, OSError):
        raise Stop(f"{url} gave no answer.", Exit.UNKNOWN) from None
    if status == 401:
        raise Stop("The gateway needs a valid key, in --key or INTERTIE_KEY.")
    if status == 413:
        raise Stop("The file is over the gateway's size limit. Split it.")
    code = Exit.UNKNOWN if status >= 500 else Exit.NOTHING_SENT
    match body:
        case {"errors": [{"extensions": {"limit": "page_size", "maximum": most}} as error, *_]}:
            raise PageTooLarge(error["message"], most)
        case {"errors": [{"message": message} as error, *_]}:
            # An error within the payload can come after the command was stored.
            raise Stop(message, Exit.UNKNOWN if len(error.get("path") or ()) > 1 else code)
        case {"data": {**data}} if data:
            return next(iter(data.values()))
    raise Stop(f"{url} does not answer like a gateway (HTTP {status}). See --url.", code)


async def _json_or_none(reply: aiohttp.ClientResponse) -> object:
    try:
        return await reply.json(content_type=None)
    except ValueError:
        return None
