"""Addresses that the gateway gives out: for vendors' callbacks, and for downloads."""

import hmac
import time
import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import OctKey
from pydantic import TypeAdapter

from resolvers.services.access_tokens import Grant

CALLBACK_PATH = "/c/"
DOWNLOAD_PATH = "/reports/"
EXPORT_PATH = "/exports/"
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


@dataclass(frozen=True, slots=True)
class SignedExport:
    """What a link to a CSV file carries. Its grant is good for that file alone."""

    file_name: str
    parameters: dict[str, str]
    grant: Grant
    allowance: str | None
    """Its maker's, so that asking for more links gains nothing."""


_SIGNED_EXPORT = TypeAdapter(SignedExport)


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

    def export_url(self, file_name: str) -> str:
        return (self._public_url or self._own_url) + EXPORT_PATH + file_name

    def sign_export(self, export: SignedExport) -> str:
        """Compressed, as ids are long and much alike."""
        body = urlsafe_b64encode(zlib.compress(_SIGNED_EXPORT.dump_json(export))).decode()
        return f"{body.rstrip('=')}.{self._export_signature(body.rstrip('='))}"

    def read_export(self, token: str) -> SignedExport | None:
        body, _, signature = token.partition(".")
        if not token.isascii() or not hmac.compare_digest(signature, self._export_signature(body)):
            return None
        return _SIGNED_EXPORT.validate_json(zlib.decompress(urlsafe_b64decode(f"{body}==")))

    def _export_signature(self, body: str) -> str:
        return urlsafe_b64encode(self._derive(f"export {body}")[:24]).decode()

    def _derive(self, purpose: str) -> bytes:
        return hmac.digest(self._secret, purpose.encode(), "sha256")
