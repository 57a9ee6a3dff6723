"""The `[[api_keys]]` and `[oidc]` tables of the configuration."""

import hashlib
import re
from typing import Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, ValidationInfo, field_validator, model_validator

from connectors.settings import Outbound, Settings, is_loopback
from resolvers.base.access import Scope


class ApiKeySettings(Settings):
    name: str
    """Two keys with one name are one caller, which is how a key is rotated."""
    key: SecretStr | None = None
    key_sha256: SecretStr | None = None
    scopes: frozenset[Scope]
    sources: frozenset[str] | None = None
    sites: frozenset[str] | None = None
    """Their ids or their names."""

    @property
    def digest(self) -> bytes:
        if self.key is not None:
            return hashlib.sha256(self.key.get_secret_value().encode()).digest()
        assert self.key_sha256 is not None
        return bytes.fromhex(self.key_sha256.get_secret_value())

    @field_validator("name")
    @classmethod
    def _differs_from_any_token_holder(cls, name: str) -> str:
        if not name.strip() or "#" in name:
            raise ValueError('give the key a name with no "#" in it, such as "billing"')
        return name

    @field_validator("key")
    @classmethod
    def _fits_in_a_header(cls, key: SecretStr | None) -> SecretStr | None:
        if key is not None and not re.fullmatch(r"[!-~]+", key.get_secret_value()):
            raise ValueError(
                "a key is printable ASCII with no spaces; make one with `openssl rand -hex 32`"
            )
        return key

    @field_validator("key_sha256")
    @classmethod
    def _is_a_digest(cls, digest: SecretStr | None) -> SecretStr | None:
        if digest is not None and not re.fullmatch(r"[0-9a-fA-F]{64}", digest.get_secret_value()):
            raise ValueError('give the 64 hex digits that `printf %s "$KEY" | sha256sum` prints')
        return digest

    @field_validator("scopes")
    @classmethod
    def _allows_something(cls, scopes: frozenset[Scope]) -> frozenset[Scope]:
        if not scopes:
            raise ValueError(f"list at least one of {', '.join(Scope)}")
        return scopes

    @field_validator("sources", "sites")
    @classmethod
    def _sees_something(
        cls, names: frozenset[str] | None, info: ValidationInfo
    ) -> frozenset[str] | None:
        if names is not None and not names:
            what = info.field_name or ""
            raise ValueError(
                f"name at least one {what[:-1]}, or leave `{what}` out to allow them all"
            )
        return names

    @model_validator(mode="after")
    def _has_one_secret(self) -> Self:
        if (self.key is None) == (self.key_sha256 is None):
            raise ValueError("set exactly one of `key` and `key_sha256`")
        return self


class OidcSettings(Outbound):
    issuer: str = Field(min_length=1)
    audience: str = Field(min_length=1)
    jwks_url: str | None = None
    """Without it, the address comes from the issuer's discovery document."""
    audience_claim: str = "aud"
    scopes_claim: str | tuple[str, ...] = "scope"
    scope_prefix: str = ""
    """For a provider whose scopes read "intertie:pay"."""
    sources_claim: str = "sources"
    sites_claim: str | None = Field(default=None, min_length=1)
    require_claims: bool | None = None
    """Refuses a token that does not say what it may see. By default, if there is `sites_claim`."""
    small_allowances: bool = False
    """Holds every token to the limits per token, and not only one that is confined to sites."""
    jwks_cache_seconds: float = Field(default=300, gt=0)
    jwks_retry_seconds: float = Field(default=5, ge=0)
    """The least time between two fetches, so that made-up tokens cannot flood the provider."""

    @property
    def scopes_claims(self) -> tuple[str, ...]:
        return (self.scopes_claim,) if isinstance(self.scopes_claim, str) else self.scopes_claim

    @property
    def required_claims(self) -> tuple[str, ...]:
        if self.sites_claim is None:
            return (self.sources_claim,) if self.require_claims else ()
        if self.require_claims is False:
            return ()
        is_named = "sources_claim" in self.model_fields_set
        return (self.sites_claim, self.sources_claim) if is_named else (self.sites_claim,)

    @field_validator("scopes_claim", mode="before")
    @classmethod
    def _names_claims(cls, given: object) -> object:
        names = given if isinstance(given, list | tuple) else [given]
        if not names or not all(isinstance(name, str) for name in names):
            raise ValueError('give a claim\'s name, or a list of them, such as ["scp", "roles"]')
        return given

    @model_validator(mode="after")
    def _fetches_keys_safely(self) -> Self:
        if not is_protected(self.jwks_url or self.issuer):
            setting = "jwks_url" if self.jwks_url else "issuer"
            raise ValueError(f"`{setting}` must start with https:// (or http:// on loopback)")
        return self


def is_protected(url: str) -> bool:
    """Whether nobody on the network can change what this address answers."""
    parts = urlsplit(url)
    return parts.scheme == "https" or (parts.scheme == "http" and is_loopback(parts.hostname or ""))
