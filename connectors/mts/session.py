"""Carries a request to MTS with a token, or with the cookie of a sign-in."""

import asyncio
import copy
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from connectors.errors import AccessDenied, NotSent, Rejected, SourceError
from connectors.mts.settings import MtsSettings
from connectors.reply import Reply
from connectors.request import Request
from connectors.transport import Transport

T = TypeVar("T")

SIGN_IN_PATHS = ("/authenticate-sign-in", "/authentication-sign-in")
"""The manual spells it both ways."""


class Session:
    def __init__(self, settings: MtsSettings, transport: Transport) -> None:
        self._settings = settings
        self._transport = transport
        self._turn = asyncio.Lock()
        self._sign_ins = 0
        self._signed_in = False
        self._failure: SourceError | None = None

    async def call(self, request: Request, read: Callable[[Reply], T]) -> T:
        def checked(reply: Reply) -> T:
            _raise_for_status(reply)
            return read(reply)

        def unless_expired(reply: Reply) -> tuple[T] | None:
            return None if reply.status == 401 else (checked(reply),)

        headers = {"Accept": "application/json"}
        if self._settings.token and not request.anonymous:
            headers["Authorization"] = f"Bearer {self._settings.token.get_secret_value()}"
        request = replace(request, headers=headers)
        if self._settings.token or request.anonymous:
            return await self._transport.call(request, checked)

        seen = self._sign_ins
        if self._signed_in and (answer := await self._transport.call(request, unless_expired)):
            return answer[0]
        # A request that got 401 did nothing, so even a command may go again.
        await self._sign_in(seen)
        try:
            return await self._transport.call(request, checked)
        except AccessDenied as denial:
            self._signed_in = self._signed_in and denial.status != 401
            raise

    async def _sign_in(self, seen: int) -> None:
        """Whoever waited for another's sign-in shares its outcome, good or bad."""
        async with self._turn:
            if self._sign_ins == seen:
                self._signed_in = False
                try:
                    await self._post_credentials()
                    self._signed_in, self._failure = True, None
                except SourceError as error:
                    self._failure = error
                self._sign_ins += 1
            if self._failure and self._failure.may_have_acted:
                # Whatever became of the sign-in, the caller's own request has not left.
                raise self._transport.own(NotSent(f"cannot sign in ({self._failure.reason})"))
            if self._failure:
                raise copy.copy(self._failure)

    async def _post_credentials(self) -> None:
        credentials = {"username": self._settings.username, **self._settings.secrets}
        for path in SIGN_IN_PATHS:

            def read(reply: Reply, is_last: bool = path == SIGN_IN_PATHS[-1]) -> bool:
                if reply.status == 404 and not is_last:
                    return False
                try:
                    _raise_for_status(reply)
                except Rejected as refusal:
                    missing = "it has no sign-in; newer servers take a `token`"
                    reason = (
                        missing if reply.status == 404 else f"it refuses the sign-in: {refusal}"
                    )
                    raise AccessDenied(reason, status=reply.status) from None
                return True

            # Signing in twice does no harm.
            request = Request(method="POST", path=path, repeatable=True, json=credentials)
            if await self._transport.call(request, read):
                return


def _raise_for_status(reply: Reply) -> None:
    if reply.status >= 300:
        body = reply.json_object()
        details = body.get("details")
        if isinstance(details, list):
            details = "; ".join(one for one in details if isinstance(one, str))
        pause = body.get("retryAfter", body.get("backOffSuggestion"))
        reply.raise_for_status(
            details if isinstance(details, str) else None, None if pause is None else str(pause)
        )
