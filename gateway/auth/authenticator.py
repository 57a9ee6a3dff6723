"""Checks an Authorization value against the API keys, and then the identity provider."""

import hashlib
import hmac
import time
from collections.abc import Sequence
from contextlib import AsyncExitStack
from typing import TYPE_CHECKING, Any, Self

from gateway.auth.errors import ProviderUnavailable, TokenExpired, Unauthenticated
from gateway.auth.failures import FailedSignIns
from gateway.auth.settings import ApiKeySettings, OidcSettings
from resolvers.base.access import ANYONE, Caller, Fence, Scope
from resolvers.services.access_tokens import PREFIX, AccessTokens, Grant

if TYPE_CHECKING:
    from gateway.auth.tokens import TokenVerifier


class Authenticator:
    def __init__(
        self,
        api_keys: Sequence[ApiKeySettings],
        oidc: OidcSettings | None,
        access_tokens: AccessTokens | None = None,
    ) -> None:
        self._access_tokens = access_tokens
        self._oidc: OidcSettings | None = None
        self._tokens: TokenVerifier | None = None
        self._verifiers = AsyncExitStack()
        self._failures = FailedSignIns()
        self.reconfigure(api_keys, oidc)

    def reconfigure(self, api_keys: Sequence[ApiKeySettings], oidc: OidcSettings | None) -> None:
        self._keys = {key.digest: _holder_of(key) for key in api_keys}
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

    def honour(self, grant: Grant, needs: Scope) -> Caller:
        """It holds for as long as what it stands on is configured, and has that scope."""
        assert self._access_tokens is not None
        if grant.expires_at <= time.time():
            raise TokenExpired
        key = self._access_tokens.key_of(grant, self._keys.values()) if grant.key_proof else None
        if grant.key_proof:
            stands = key is not None and needs in key.scopes
        else:
            stands = (
                grant.issuer == self._oidc.issuer if self._oidc else self.open and not grant.issuer
            )
        if not stands:
            raise Unauthenticated("The credential that made this token is no longer accepted.")
        return grant.caller(key)

    def footing_of(self, caller: Caller) -> object:
        """What its credential stands on. If that changes, what it has begun must end."""
        return self._keys.get(caller.key_digest) if caller.key_digest else (self._oidc, self.open)

    async def slow(self, error: Unauthenticated, authorization: str | None, client: Any) -> None:
        """Await it before a refusal is sent. `client` is ASGI's pair of address and port."""
        if authorization and client and not isinstance(error, TokenExpired | ProviderUnavailable):
            await self._failures.slow(client[0])

    async def identify(self, authorization: str | None) -> Caller:
        token = (authorization or "").rpartition(" ")[2]
        if (
            self._access_tokens
            and token.startswith(PREFIX)
            and (grant := self._access_tokens.read(token))
        ):
            return self.honour(grant, needs=Scope.DELEGATE)
        if self.open:
            # Or a token from an earlier run of the demo would seem to show a tenant everything.
            if token.startswith(PREFIX) and "." in token:
                raise Unauthenticated("This token was made by another gateway, or is damaged.")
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


def _holder_of(key: ApiKeySettings) -> Caller:
    fences = () if key.sites is None else (Fence(key.sites),)
    return Caller(key.name, key.scopes, key.sources, fences=fences, key_digest=key.digest)
