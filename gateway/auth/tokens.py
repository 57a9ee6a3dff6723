"""Verifies JSON Web Tokens from an OpenID Connect provider."""

import time
from contextlib import suppress
from typing import Any

from joserfc import jws, jwt
from joserfc.errors import ClaimError, JoseError

from gateway.auth.claims import caller_of, wrong_claim
from gateway.auth.errors import TokenExpired, Unauthenticated
from gateway.auth.settings import OidcSettings
from gateway.auth.signing_keys import SigningKeys
from resolvers.base.access import Caller


class _Signatures(jws.JWSRegistry):
    def get_alg(self, name: str) -> Any:
        # RFC 9864 renames it, and joserfc warns at each use. Providers still send the old name.
        return self.algorithms[name] if name == "EdDSA" else super().get_alg(name)


# No HS*, or a public key could serve as the shared secret. Providers add headers of their own.
SIGNATURES = _Signatures(
    algorithms=[
        *(f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)),
        *("Ed25519", "Ed448", "EdDSA"),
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
            raise wrong_claim(error.claim) from None

        return caller_of(claims, self._settings)

    async def _signed_claims(self, token: str) -> dict[str, Any]:
        try:
            key_id = jws.extract_compact(token.encode(), registry=SIGNATURES).headers().get("kid")
        except MALFORMED:
            raise Unauthenticated("The key or token is not valid.") from None
        for key in await self._keys.named(key_id):
            with suppress(*MALFORMED):
                return {**jwt.decode(token, key, registry=SIGNATURES).claims}
        raise Unauthenticated("The token was not signed by the identity provider.")
