"""The configuration's `[[webhooks]]` and `[[notifications]]`."""

import base64
import binascii
import re
from importlib.util import find_spec
from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, SecretStr, field_validator
from yarl import URL

from connectors.settings import CacheSeconds, CaFile, Outbound, Seconds, Secret, ZoneName

SHORTEST_KEY_BYTES = 16

_MAIL = re.compile(r"\s*mailtos?://([^/?#]*)", re.IGNORECASE)
_LOGIN_AND_HOST = re.compile(r"([^@:]*(:[^@:]*)?@)?([^@:]*|\[[^@]*\])(:\d+)?")


def signing_key(secret: SecretStr) -> bytes:
    """As the Standard Webhooks libraries read it: the prefix and the padding are optional."""
    text = secret.get_secret_value().removeprefix("whsec_").rstrip("=")
    try:
        key = base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    except (binascii.Error, ValueError):
        key = b""
    if len(key) < SHORTEST_KEY_BYTES:
        raise ValueError('write "whsec_" and then what `openssl rand -base64 32` prints')
    return key


def _can_sign(secret: SecretStr) -> SecretStr:
    signing_key(secret)
    return secret


def _not_empty(names: frozenset[str]) -> frozenset[str]:
    if not names:
        raise ValueError("it is empty, so nothing would be sent; name at least one")
    return names


SigningSecret = Annotated[Secret, AfterValidator(_can_sign)]
Names = Annotated[frozenset[str], AfterValidator(_not_empty)]


class DestinationSettings(Outbound):
    section: ClassVar[str]

    name: str
    """Its place in the event log is stored under this."""
    url: Secret
    events: Names
    sources: Names | None = None
    sites: Names | None = None
    severity: Literal["WARNING", "CRITICAL"] | None = None
    """The least that an alert must have."""
    alert_kinds: Names | None = None
    operation_kinds: Names | None = None
    operation_statuses: Names | None = None
    parts: bool = False
    own_reads: bool = False
    timeout_seconds: Seconds = 15
    ca_file: CaFile = None


class WebhookSettings(DestinationSettings):
    section = "webhooks"

    secret: SigningSecret
    previous_secret: SigningSecret | None = None

    @field_validator("url")
    @classmethod
    def _is_whole(cls, secret: SecretStr) -> SecretStr:
        try:
            url = URL(secret.get_secret_value())
            if url.scheme in ("http", "https") and url.host and url.port:
                url.host.encode("idna")
                return secret
        except ValueError:
            pass
        raise ValueError('write a whole address, such as "https://host.example.com/hook"')


class NotificationSettings(DestinationSettings):
    section = "notifications"

    events: Names = frozenset({"alert.raised", "alert.cleared"})
    digest_seconds: CacheSeconds = 60
    time_zone: ZoneName = "UTC"
    timeout_seconds: Seconds = 30

    @field_validator("url")
    @classmethod
    def _can_be_sent(cls, secret: SecretStr) -> SecretStr:
        if "://" not in secret.get_secret_value():
            raise ValueError('write an Apprise address, such as "mailtos://..." or "slack://..."')
        # Apprise would cut the password short, or take the rest of it for the server's name.
        mail = _MAIL.match(secret.get_secret_value())
        if mail and not _LOGIN_AND_HOST.fullmatch(mail[1]):
            raise ValueError(
                "write user:password@host, and percent-encode any of @ : / ? # % in the user and "
                "the password, as in %40 for @"
            )
        if find_spec("apprise") is None:
            raise ValueError(
                'email and chat need the "notifications" extra; run `scripts/install` in the '
                "checkout, or give pip the checkout's path with [notifications] after it"
            )
        return secret
