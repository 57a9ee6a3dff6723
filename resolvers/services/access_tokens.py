"""Short-lived tokens that a backend makes for a browser. Nothing is stored of them."""

import hmac
import secrets
import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Iterable
from dataclasses import dataclass, replace

from pydantic import TypeAdapter

from resolvers.base.access import Caller, Fence, Scope

PREFIX = "intertie_"


@dataclass(frozen=True, slots=True)
class Grant:
    """A caller, as a token or a signed link carries it."""

    name: str
    fences: tuple[Fence, ...]
    since: float | None
    expires_at: float
    sources: frozenset[str] | None
    key_proof: str | None
    """Of the API key that it stands on. Without one, it stands on its `issuer`."""
    issuer: str | None
    """None, with no key either, on a gateway that is open to all."""
    nonce: str

    def caller(self, key: Caller | None) -> Caller:
        """With no more rights than its key has now."""
        own = Caller(
            self.name,
            frozenset({Scope.READ}),
            self.sources,
            self.expires_at,
            self.fences,
            self.since,
            allowance=self.nonce,
            issuer=self.issuer,
        )
        if key is None:
            return own
        lists = [one for one in (self.sources, key.sources) if one is not None]
        return replace(
            own,
            scopes=own.scopes & key.scopes,
            sources=frozenset.intersection(*lists) if lists else None,
            fences=tuple(dict.fromkeys((*self.fences, *key.fences))),
            key_digest=key.key_digest,
        )


_GRANT = TypeAdapter(Grant)


class AccessTokens:
    def __init__(self, secret: str) -> None:
        self._key = hmac.digest(secret.encode(), b"access tokens", "sha256")

    def grant(self, maker: Caller, name: str, expires_at: float) -> Grant:
        """All that the maker may read, for no longer than its own credential lasts."""
        return Grant(
            name,
            maker.fences,
            maker.since,
            min(expires_at, maker.expires_at or expires_at),
            maker.sources,
            self._proof(maker.key_digest) if maker.key_digest else None,
            maker.issuer,
            secrets.token_urlsafe(9),
        )

    def write(self, grant: Grant) -> str:
        body = _text(zlib.compress(_GRANT.dump_json(grant)))
        return f"{PREFIX}{body}.{self._signature(body)}"

    def read(self, token: str) -> Grant | None:
        body, _, signature = token.removeprefix(PREFIX).partition(".")
        if not token.isascii() or not hmac.compare_digest(signature, self._signature(body)):
            return None
        return _GRANT.validate_json(zlib.decompress(urlsafe_b64decode(f"{body}==")))

    def key_of(self, grant: Grant, keys: Iterable[Caller]) -> Caller | None:
        proofs = ((self._proof(key.key_digest), key) for key in keys if key.key_digest)
        return next((key for proof, key in proofs if proof == grant.key_proof), None)

    def _signature(self, body: str) -> str:
        return _text(hmac.digest(self._key, body.encode(), "sha256"))

    def _proof(self, key_digest: bytes) -> str:
        return _text(hmac.digest(self._key, b"key " + key_digest, "sha256")[:12])


def _text(data: bytes) -> str:
    return urlsafe_b64encode(data).decode().rstrip("=")
