"""The configuration keys that every source takes."""

import ssl
from pathlib import Path
from typing import Annotated, ClassVar
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from aiohttp import encode_basic_auth
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, SecretStr, field_validator

from connectors.proxies import Proxy
from connectors.proxies import is_loopback as is_loopback


def _base_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        parts.port  # noqa: B018 (raises for a port that is not a number)
    except ValueError:
        parts = urlsplit("")
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise ValueError('write a whole address, such as "https://host.example.com"')
    if "@" in parts.netloc or parts.query or parts.fragment:
        raise ValueError("write the address with no user name, password, query or fragment")
    return url.rstrip("/")


def _zone_name(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f'"{name}" is not an IANA zone name, such as "Europe/Dublin"') from None
    return name


def _not_blank(secret: SecretStr) -> SecretStr:
    if not secret.get_secret_value().strip():
        raise ValueError("it is empty; give it a value")
    if any(character in secret.get_secret_value() for character in "\r\n"):
        raise ValueError("it holds a line break; remove that")
    return secret


def _holds_certificates(path: Path | None) -> Path | None:
    try:
        ssl.create_default_context(cafile=path)
    except OSError as error:
        raise ValueError(f"name a PEM file of certificates ({error.strerror})") from None
    return path


CaFile = Annotated[Path | None, AfterValidator(_holds_certificates)]
BaseUrl = Annotated[str, AfterValidator(_base_url)]
ZoneName = Annotated[str, AfterValidator(_zone_name)]
Secret = Annotated[SecretStr, AfterValidator(_not_blank)]
Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False)]
CacheSeconds = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Concurrency = Annotated[int, Field(ge=1)]


class Settings(BaseModel):
    """One table of the configuration file."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)


class Outbound(Settings):
    """A table for something that the gateway calls. `proxy_for` says which way to go."""

    proxy: Proxy | None = None
    """Left out, it becomes `server.proxy` as the file is read."""


class SourceSettings(Outbound):
    """A vendor adds its credentials, as `Secret`s, and overrides the defaults that do not suit."""

    needs_https: ClassVar[bool] = False
    url_advice: ClassVar[str] = "be the root of this vendor's API"
    """Completes "It should", where `check` finds something else at the address."""

    url: BaseUrl
    timeout_seconds: Seconds = 30
    cache_seconds: CacheSeconds = 30
    poll_seconds: Seconds = 5
    max_concurrency: Concurrency = 4
    time_zone: ZoneName | None = None
    ca_file: CaFile = None

    @field_validator("url")
    @classmethod
    def _encrypted(cls, url: str) -> str:
        parts = urlsplit(url)
        if cls.needs_https and parts.scheme != "https" and not is_loopback(parts.hostname):
            raise ValueError('this vendor needs HTTPS: start the address with "https://"')
        return url

    @property
    def secrets(self) -> dict[str, str]:
        return {
            key: value.get_secret_value()
            for key, value in self
            if isinstance(value, SecretStr) and key != "proxy"
        }


class BasicAuthSettings(SourceSettings):
    """For a vendor that uses HTTP's Basic authentication."""

    username: str
    password: Secret

    @field_validator("username")
    @classmethod
    def _can_be_sent(cls, username: str) -> str:
        if not username.strip() or ":" in username:
            raise ValueError('give a name with no ":" in it')
        return username

    @property
    def authorization(self) -> str:
        return encode_basic_auth(self.username, self.password.get_secret_value())
