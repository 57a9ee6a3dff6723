"""Checks an Authorization value against the API keys, and then the identity provider."""

import hashlib
import hmac
from collections.abc import Sequence
from contextlib import AsyncExitStack
from typing import TYPE_CHECKING, Self

from gateway.auth.errors import Unauthenticated
from gateway.auth.settings import ApiKeySettings, OidcSettings
from resolvers.base.access import ANYONE, Caller

if TYPE_CHECKING:
    from gateway.auth.tokens import TokenVerifier


class Authenticator:
    def __init__(self, api_keys: Sequence[ApiKeySettings], oidc: OidcSettings | None) -> None:
        self._oidc: OidcSettings | None = None
        self._tokens: TokenVerifier | None = None
        self._verifiers = AsyncExitStack()
        self.reconfigure(api_keys, oidc)

    def reconfigure(self, api_keys: Sequence[ApiKeySettings], oidc: OidcSettings | None) -> None:
        self._keys = {key.digest: Caller(key.name, key.scopes, key.sources) for key in api_keys}
        if oidc != self._oidc:  # Otherwise the provider's keys stay, as it may be down just now.
            self._oidc, self._tokens = oidc, None
            if oidc:
                from gateway.auth import tokens  # Its cryptography is slow to load.

                self._tokens = tokens.TokenVerifier(oidc)
                self._verifiers.push_async_callback(self._tokens.close)
        self.open = not api_keys and oidc is None
        """Whether no credential is configured, so that everyone may do everything."""

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._verifiers.aclose()

    async def identify(self, authorization: str | None) -> Caller:
        if self.open:
            return ANYONE
        scheme, _, credential = (authorization or "").partition(" ")
        credential = credential.strip()
        if scheme.lower() != "bearer" or not credential or not credential.isascii():
            raise Unauthenticated('Send a key or token as "Authorization: Bearer <key>".')

        # Digests are all of one length, and every one is compared, so timing tells nothing.
        digest = hashlib.sha256(credential.encode()).digest()
        found = None
        for known, caller in self._keys.items():
            if hmac.compare_digest(known, digest):
                found = caller
        if found:
            return found
        if (verifier := self._tokens) and credential.count(".") == 2:
            caller = await verifier.verify(credential)
            return caller if verifier is self._tokens else await self.identify(authorization)
        raise Unauthenticated("The key or token is not valid.")
