"""Which web pages may use the gateway.

Starlette's CORS middleware only withholds the answer from a foreign page. The request would still
have run, and WebSockets are not covered at all.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from urllib.parse import urlsplit

from yarl import URL

from connectors.settings import is_loopback
from gateway.endpoint.refusals import Headers, Refused, RequestErrorCode

DEFAULT_PORTS = {"http": ":80", "https": ":443"}


class Origins:
    def __init__(
        self, allowed: Sequence[str], *, keyless: bool, public_url: str | None = None
    ) -> None:
        self._allowed = {_as_browsers_send(origin) for origin in allowed}
        self._hosts = {_host_name(origin.partition(b"://")[2]) for origin in self._allowed}
        self._own = str(URL(public_url).origin()).encode() if public_url else None
        """A proxy in front may rewrite Host, and browsers send WebSockets no Sec-Fetch-Site."""
        self.keyless = keyless

    def admit(self, headers: Mapping[bytes, bytes]) -> Headers:
        """Refuses a request from a foreign page. Returns the CORS headers for any other."""
        host = headers.get(b"host", b"localhost")
        # In DNS rebinding a page's own name comes to mean this machine, and only Host shows it.
        if self.keyless and not _is_local(host) and _host_name(host) not in self._hosts:
            raise _foreign("A gateway with no API key answers only at a loopback address.")

        origin = headers.get(b"origin")
        site = headers.get(b"sec-fetch-site")
        if origin is None:
            # An <img> or a <script> on a foreign page sends a GET with no Origin, and no key.
            if self.keyless and site in (b"cross-site", b"same-site"):
                raise _foreign("Another site may not embed this gateway.")
            return ()
        if origin in self._allowed:
            return (
                (b"access-control-allow-origin", origin),
                (b"access-control-expose-headers", b"x-request-id, retry-after"),
            )
        if site == b"same-origin" or origin == self._own or origin.partition(b"://")[2] == host:
            return ()
        raise _foreign("This page's origin is not among the gateway's `allowed_origins`.")


def preflight(headers: Mapping[bytes, bytes]) -> Headers:
    return (
        (b"access-control-allow-methods", b"GET, POST"),
        (b"access-control-allow-headers", headers.get(b"access-control-request-headers", b"")),
        (b"access-control-max-age", b"600"),
    )


def _as_browsers_send(origin: str) -> bytes:
    parts = urlsplit(origin.lower())
    if not parts.scheme or not parts.hostname or "*" in origin:
        raise ValueError(f'"{origin}" is not an origin. Write each as "https://app.example.com".')
    address = parts.netloc.removesuffix(DEFAULT_PORTS.get(parts.scheme, ""))
    return f"{parts.scheme}://{address}".encode()


def _host_name(host: bytes) -> str:
    try:
        return urlsplit(f"//{host.decode()}").hostname or ""
    except ValueError:
        return ""


@lru_cache(maxsize=16)
def _is_local(host: bytes) -> bool:
    return is_loopback(_host_name(host))


def _foreign(message: str) -> Refused:
    return Refused.of(RequestErrorCode.ORIGIN_NOT_ALLOWED, message, status=403)
