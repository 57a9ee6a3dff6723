"""The shape of the configuration file."""

import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, SecretStr, field_validator
from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError
from yarl import URL

from connectors.destinations.settings import (
    DestinationSettings,
    NotificationSettings,
    WebhookSettings,
)
from connectors.proxies import Proxy
from connectors.settings import BaseUrl, Seconds, Settings, SourceSettings
from connectors.store.libpq import Address
from gateway.auth.settings import ApiKeySettings, OidcSettings
from gateway.endpoint.allow_list import AllowList
from gateway.endpoint.limits import Limits
from gateway.endpoint.origins import Origins
from resolvers.base.policy import Retention
from resolvers.runtime.vendor_parts import Thresholds
from resolvers.vendors import Vendor

SOURCE_NAME = re.compile(r"\w[\w.-]{0,63}")
SUBGRAPH_PREFIX = re.compile(r"[A-Z][A-Za-z0-9]*")


class ConfigError(Exception):
    """Says which key is wrong and how to mend it. It is shown with no traceback."""


class Server(Settings):
    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8000
    public_url: BaseUrl | None = None
    database: SecretStr = SecretStr("sqlite:///intertie.db")
    cache: SecretStr = SecretStr("memory://")
    proxy: Proxy | None = None
    """For every table that has no `proxy` of its own."""
    keep_alive_seconds: Seconds = 75
    """Longer than balancers keep an idle connection, so that none is closed as it is reused."""
    allowed_origins: tuple[str, ...] = ()
    allowed_operations: Path | None = None
    subgraph_prefix: str | None = None
    compile_queries: bool = True
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["json", "text"] | None = None
    """By default, text for a terminal and JSON for anything else."""
    otlp_endpoint: BaseUrl | None = None

    @field_validator("database")
    @classmethod
    def _is_a_durable_database(cls, secret: SecretStr) -> SecretStr:
        mend = 'write "sqlite:///intertie.db" or "postgresql://user:password@host/name"'
        if secret.get_secret_value().startswith("postgres"):
            Address(secret.get_secret_value())
            return secret
        try:
            url = make_url(secret.get_secret_value())
        except (ArgumentError, ValueError):
            raise ValueError(mend) from None
        if url.get_backend_name() != "sqlite":
            raise ValueError(mend)
        if url.database in (None, "", ":memory:"):
            raise ValueError(f"operations must survive a restart, so name a file: {mend}")
        return secret

    @field_validator("cache")
    @classmethod
    def _is_a_cache(cls, secret: SecretStr) -> SecretStr:
        try:
            if URL(secret.get_secret_value()).scheme in ("memory", "redis", "rediss"):
                return secret
        except ValueError:
            pass
        raise ValueError('write "memory://" or "redis://host:6379/0"')

    @field_validator("subgraph_prefix")
    @classmethod
    def _starts_a_name(cls, prefix: str | None) -> str | None:
        if prefix is not None and not SUBGRAPH_PREFIX.fullmatch(prefix):
            raise ValueError('write a capital and then letters or digits, such as "Metering"')
        return prefix

    @field_validator("allowed_origins")
    @classmethod
    def _are_origins(cls, origins: tuple[str, ...]) -> tuple[str, ...]:
        Origins(origins, keyless=False)
        return origins

    @field_validator("allowed_operations")
    @classmethod
    def _holds_operations(cls, path: Path | None) -> Path | None:
        if path is not None:
            AllowList(path)
        return path


class Config(Settings):
    server: Server = Server()
    api_keys: tuple[ApiKeySettings, ...] = ()
    oidc: OidcSettings | None = None
    limits: Limits = Limits()
    retention: Retention = Retention()
    alerts: Thresholds = Thresholds()
    webhooks: tuple[WebhookSettings, ...] = ()
    notifications: tuple[NotificationSettings, ...] = ()
    sources: dict[str, tuple[Vendor, SourceSettings]] = Field(default_factory=dict)

    @property
    def needs_credentials(self) -> bool:
        return bool(self.api_keys or self.oidc)

    @property
    def destinations(self) -> tuple[DestinationSettings, ...]:
        return (*self.webhooks, *self.notifications)

    @field_validator("api_keys")
    @classmethod
    def _differ(cls, keys: tuple[ApiKeySettings, ...]) -> tuple[ApiKeySettings, ...]:
        names: dict[bytes, str] = {}
        for key in keys:
            if twin := names.get(key.digest):
                raise ValueError(f'"{twin}" and "{key.name}" have the same key; give each its own')
            names[key.digest] = key.name
        return keys
