"""Checks an Authorization value against the API keys, and then the identity provider."""

import hashlib
import hmac
from collections.abc import Sequence
from typing import Self

from gateway.auth.errors import Unauthenticated
from gateway.auth.settings import ApiKeySettings, OidcSettings
from resolvers.base.access import ANYONE, Caller


class Authenticator:
    def __init__(self, api_keys: Sequence[ApiKeySettings], oidc: OidcSettings | None) -> None:
        self._keys = {key.digest: Caller(key.name, key.scopes, key.sources) for key in api_keys}
        self._tokens = None
        if oidc:
            from gateway.auth.tokens import TokenVerifier  # Its cryptography is slow to load.

            self._tokens = TokenVerifier(oidc)
        self.open = not api_keys and oidc is None
        """Whether no credential is configured, so that everyone may do everything."""

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._tokens:
            await self._tokens.close()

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
        if self._tokens and credential.count(".") == 2:
            return await self._tokens.verify(credential)
        raise Unauthenticated("The key or token is not valid.")
