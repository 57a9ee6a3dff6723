"""Addresses that the gateway gives out: for vendors' callbacks, and for downloads."""

import hmac
import time
from base64 import urlsafe_b64encode
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import OctKey

CALLBACK_PATH = "/c/"
DOWNLOAD_PATH = "/reports/"
DOWNLOAD_SECONDS = 300


@dataclass(frozen=True, slots=True)
class Link:
    url: str
    expires_at: datetime

    def is_seen_in(self, view: Any) -> bool:
        """A vendor's report holds all of the past."""
        return view.since is None


@dataclass(frozen=True, slots=True)
class Download:
    file_name: str
    media_type: str
    content: bytes


class Links:
    """All come from one secret in the database, so they work on every replica."""

    def __init__(self, secret: str, public_url: str | None, own_url: str) -> None:
        self._secret = secret.encode()
        self._key = OctKey.import_key(self._derive("downloads"))
        self._public_url = public_url
        self._own_url = own_url

    def callback_token(self, source: str) -> str:
        """Short, because vendors choke on long addresses; 96 bits are still unguessable."""
        return urlsafe_b64encode(self._derive(f"callback {source}")[:12]).decode()

    def callback_url(self, source: str) -> str | None:
        return self._public_url and self._public_url + CALLBACK_PATH + self.callback_token(source)

    def download(self, source: str, request: Mapping[str, str]) -> Link:
        """Whoever opens the link in time gets `Source.download(request)`, with no key."""
        expires = int(time.time()) + DOWNLOAD_SECONDS
        claims = {"sub": source, "exp": expires, "request": dict(request)}
        token = jwt.encode({"alg": "HS256"}, claims, self._key)
        url = (self._public_url or self._own_url) + DOWNLOAD_PATH + token
        return Link(url, datetime.fromtimestamp(expires, UTC))

    def read_download(self, token: str) -> tuple[str, dict[str, str]] | None:
        try:
            claims = jwt.decode(token, self._key, algorithms=["HS256"]).claims
            jwt.JWTClaimsRegistry(exp={"essential": True}).validate(claims)
        except (JoseError, ValueError):
            return None
        return claims["sub"], claims["request"]

    def _derive(self, purpose: str) -> bytes:
        return hmac.digest(self._secret, purpose.encode(), "sha256")
