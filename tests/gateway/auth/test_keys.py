import hashlib

import pytest
from pydantic import ValidationError

from gateway.auth import Authenticator, Unauthenticated
from gateway.auth.settings import ApiKeySettings, OidcSettings
from resolvers.base.access import ANYONE, Caller, Scope

DIGEST = hashlib.sha256(b"s3cret").hexdigest()


def key(**settings):
    return ApiKeySettings(**{"name": "billing", "scopes": ["pay"]} | settings)


@pytest.mark.parametrize("stored", [{"key": "s3cret"}, {"key_sha256": DIGEST.upper()}])
async def test_a_key_names_its_caller_whether_stored_plain_or_hashed(stored):
    keys = [key(sources=["prepaid"], **stored), key(name="other", key="other")]
    authenticator = Authenticator(keys, None)
    assert not authenticator.open
    expected = Caller(
        "billing", frozenset({Scope.PAY}), frozenset({"prepaid"}), key_digest=bytes.fromhex(DIGEST)
    )
    assert await authenticator.identify("bearer  s3cret") == expected
    assert "s3cret" not in repr(keys)


@pytest.mark.parametrize(
    "header", [None, "", "Bearer", "Bearer ", "s3cret", "Basic s3cret", f"Bearer {DIGEST}"]
)
async def test_anything_else_is_refused_and_not_quoted(header):
    with pytest.raises(Unauthenticated) as raised:
        await Authenticator([key(key_sha256=DIGEST)], None).identify(header)
    assert "s3cret" not in str(raised.value)


async def test_with_no_credential_configured_everyone_is_admitted():
    authenticator = Authenticator([], None)
    assert authenticator.open
    assert await authenticator.identify(None) is ANYONE


@pytest.mark.parametrize(
    ("settings", "mend"),
    [
        ({}, "exactly one of"),
        ({"key": "s3cret", "key_sha256": DIGEST}, "exactly one of"),
        ({"key": ""}, "openssl rand"),
        ({"key": "s3cret\n"}, "no spaces"),
        ({"key_sha256": "s3cret"}, "sha256sum"),
        ({"key": "s3cret", "scopes": []}, "read, operate, pay, admin"),
        ({"key": "s3cret", "scopes": ["write"]}, "'read', 'operate'"),
        ({"key": "s3cret", "sources": []}, "leave `sources` out"),
        ({"key": "s3cret", "name": "https://id.example.com#ada"}, 'no "#"'),
        ({"kye": "s3cret"}, "kye"),
    ],
)
def test_a_wrong_key_setting_says_the_mend_and_not_the_key(settings, mend):
    with pytest.raises(ValidationError) as raised:
        key(**settings)
    assert mend in str(raised.value)
    assert "s3cret" not in str(raised.value)


@pytest.mark.parametrize(
    "settings",
    [{"issuer": "http://id.example.com"}, {"issuer": "id", "jwks_url": "http://id.example.com"}],
)
def test_signing_keys_are_never_fetched_in_the_clear(settings):
    with pytest.raises(ValidationError, match="must start with https://"):
        OidcSettings(audience="intertie", **settings)
