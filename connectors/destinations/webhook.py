"""Posts a signed event, by the Standard Webhooks specification."""

import base64
import hmac
import math
import time
from typing import Self

from connectors.connections import Connections
from connectors.destinations.errors import NotDelivered
from connectors.destinations.settings import WebhookSettings, signing_key
from connectors.errors import ConnectionLost, SourceError
from connectors.reply import Reply
from connectors.request import Request
from connectors.settings import SourceSettings

MOST_REPLY_BYTES = 8 * 1024 * 1024
GONE = 410


class Webhook:
    def __init__(self, settings: WebhookSettings) -> None:
        secrets = filter(None, (settings.secret, settings.previous_secret))
        self._keys = list(map(signing_key, secrets))
        # Unchecked, since a webhook's address may have a query or a password, and a source's not.
        route = SourceSettings.model_construct(
            url=settings.url.get_secret_value(),
            proxy=settings.proxy,
            ca_file=settings.ca_file,
            timeout_seconds=settings.timeout_seconds,
        )
        self._connections = Connections(route, MOST_REPLY_BYTES)
        self._was_connected = False

    async def __aenter__(self) -> Self:
        await self._connections.__aenter__()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self._connections.__aexit__()

    async def post(self, id: str, body: bytes) -> None:
        may_be_stale, self._was_connected = self._was_connected, False
        try:
            reply = await self._exchange(id, body)
        except SourceError as error:
            if not (may_be_stale and isinstance(error, ConnectionLost)):
                raise NotDelivered(error.reason) from None
            await self.post(id, body)
            return
        except ValueError:  # Its traceback would quote the address.
            raise NotDelivered("no request can be made from `url`") from None
        self._was_connected = True
        if 300 <= reply.status < 400:
            raise NotDelivered(f"it redirects (HTTP {reply.status}); put the new address in `url`")
        if not 200 <= reply.status < 300:
            raise NotDelivered(f"it answers HTTP {reply.status}", wait_seconds=_wait(reply))

    async def _exchange(self, id: str, body: bytes) -> Reply:
        timestamp = str(int(time.time()))
        signed = f"{id}.{timestamp}.".encode() + body
        signatures = (base64.b64encode(hmac.digest(key, signed, "sha256")) for key in self._keys)
        headers = {
            "Content-Type": "application/json",
            "webhook-id": id,
            "webhook-timestamp": timestamp,
            "webhook-signature": " ".join(f"v1,{one.decode()}" for one in signatures),
        }
        request = Request(method="POST", path="", repeatable=True, headers=headers, data=body)
        return await self._connections.exchange(request, math.inf, lambda: True)


def _wait(reply: Reply) -> float:
    asked = reply.headers.get("Retry-After", "")
    if reply.status == GONE:
        return math.inf
    return float(asked) if asked.isascii() and asked.isdigit() else 0
