"""Verifies JSON Web Tokens from an OpenID Connect provider."""

import time
from contextlib import suppress
from typing import Any

from joserfc import jws, jwt
from joserfc.errors import ClaimError, JoseError

from gateway.auth.errors import TokenExpired, Unauthenticated
from gateway.auth.settings import OidcSettings
from gateway.auth.signing_keys import SigningKeys
from resolvers.base.access import Caller, Scope

# No HS*, or a public key could serve as the shared secret. Providers add headers of their own.
SIGNATURES = jws.JWSRegistry(
    algorithms=[
        *(f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)),
        "Ed25519",
    ],
    strict_check_header=False,
)
CLOCK_SKEW_SECONDS = 30
"""Granted to `nbf` and `iat`. A token gets no time past its `exp`."""
MALFORMED = (JoseError, ValueError, TypeError, LookupError, AttributeError)
"""What joserfc raises, between its own errors and those of a header that is not as it assumes."""


class TokenVerifier:
    def __init__(self, settings: OidcSettings) -> None:
        self._settings = settings
        self._keys = SigningKeys(settings)
        self._rules = jwt.JWTClaimsRegistry(
            now=lambda: int(time.time()),
            leeway=CLOCK_SKEW_SECONDS,
            iss={"essential": True, "value": settings.issuer},
            aud={"essential": True, "value": settings.audience},
            sub={"essential": True},
            exp={"essential": True},
        )

    async def close(self) -> None:
        await self._keys.close()

    async def verify(self, token: str) -> Caller:
        claims = await self._signed_claims(token)
        expires_at = claims.get("exp")
        if isinstance(expires_at, int | float) and expires_at <= time.time():
            raise TokenExpired
        try:
            self._rules.validate(claims)
        except ClaimError as error:
            raise _wrong_claim(error.claim) from None

        settings = self._settings
        granted = _words(claims, settings.scopes_claim) or frozenset()
        return Caller(
            name=f"{settings.issuer}#{claims['sub']}",
            scopes=frozenset(scope for scope in Scope if settings.scope_prefix + scope in granted),
            sources=_words(claims, settings.sources_claim),
            expires_at=expires_at,
            issuer=settings.issuer,
        )

    async def _signed_claims(self, token: str) -> dict[str, Any]:
        try:
            key_id = jws.extract_compact(token.encode(), registry=SIGNATURES).headers().get("kid")
        except MALFORMED:
            raise Unauthenticated("The key or token is not valid.") from None
        for key in await self._keys.named(key_id):
            with suppress(*MALFORMED):
                return {**jwt.decode(token, key, registry=SIGNATURES).claims}
        raise Unauthenticated("The token was not signed by the identity provider.")


def _words(claims: dict[str, Any], name: str) -> frozenset[str] | None:
    """A claim that is a list of strings, or one string with spaces. None if it is absent."""
    if name not in claims:
        return None
    value = claims[name]
    if isinstance(value, str):
        return frozenset(value.split())
    if isinstance(value, list) and all(isinstance(word, str) for word in value):
        return frozenset(value)
    raise _wrong_claim(name)


def _wrong_claim(name: str) -> Unauthenticated:
    return Unauthenticated(f'The token\'s "{name}" claim is missing or not accepted here.')
