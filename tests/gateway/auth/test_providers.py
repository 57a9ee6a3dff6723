"""Tokens in the shapes that real providers give them, signed by a provider on loopback."""

import tomllib
import warnings

import pytest
from joserfc.jwk import OKPKey, RSAKey

from gateway.auth import Authenticator, Unauthenticated
from gateway.check import check_token, key_warnings
from gateway.config_file import read_config
from gateway.init import TEMPLATE
from resolvers.base.ids import make_id
from tests.gateway.auth.test_tokens import provider  # noqa: F401
from tests.gateway.confinement.building import KEYS, holder
from tests.plant import plant_of
from tests.resolvers.test_sites import CREATE, MOVE

# ruff: noqa: F811

QUAY, MILL = (make_id("Site", "", key) for key in ("quay", "mill"))
KEYCLOAK = {
    "scopes_claim": "realm_access.roles",
    "sources_claim": "resource_access.intertie.roles",
    "require_claims": True,
}
ENTRA = {"scopes_claim": ["scp", "roles"], "audience": "api://intertie"}
COGNITO = {
    "audience_claim": "client_id",
    "audience": "4k2j9",
    "scope_prefix": "intertie/",
    "sites_claim": "custom:sites",
}
AUTH0 = {"scopes_claim": "permissions", "sites_claim": "https://example.com/app.sites"}


async def rights(provider, settings, *key, **claims):
    async with Authenticator([], provider.settings(**settings)) as authenticator:
        caller = await authenticator.identify(f"Bearer {provider.token(*key, **claims)}")
    return caller.scopes, caller.sources, caller.fences[0].sites if caller.fences else None


@pytest.mark.parametrize(
    ("settings", "claims", "expected"),
    [
        (
            KEYCLOAK,
            {
                "aud": ["intertie", "account"],
                "azp": "portal",
                "typ": "Bearer",
                "scope": "openid profile admin",
                "realm_access": {"roles": ["offline_access", "read"]},
                "resource_access": {"intertie": {"roles": ["lab"]}, "account": {"roles": ["x"]}},
            },
            ({"read"}, {"lab"}, None),
        ),
        (
            {"sources_claim": "resource_access.app.example.com.roles"},
            {"resource_access": {"app": {}, "app.example.com": {"roles": ["*"]}}},
            (set(), None, None),
        ),
        (ENTRA, {"aud": "api://intertie", "scp": "read pay"}, ({"read", "pay"}, None, None)),
        (ENTRA, {"aud": "api://intertie", "roles": ["operate"]}, ({"operate"}, None, None)),
        (
            COGNITO,
            {
                "aud": ...,
                "client_id": "4k2j9",
                "token_use": "access",
                "scope": "aws.cognito.signin.user.admin intertie/read",
                "custom:sites": f"{QUAY} {MILL}",
            },
            ({"read"}, None, {QUAY, MILL}),
        ),
        (
            AUTH0,
            {"permissions": ["read"], "https://example.com/app.sites": "Quay House"},
            ({"read"}, None, {"Quay House"}),
        ),
        (AUTH0, {"https://example.com/app": {"sites": []}}, (set(), None, set())),
        (AUTH0, {"https://example.com/app.sites": "*"}, (set(), None, None)),
        (AUTH0 | {"require_claims": False}, {}, (set(), None, None)),
    ],
)
async def test_each_providers_claims_are_found(provider, settings, claims, expected):
    assert await rights(provider, settings, **claims) == expected


@pytest.mark.parametrize(
    ("settings", "claims", "named"),
    [
        (KEYCLOAK, {"resource_access": {"account": {"roles": ["lab"]}}}, "intertie.roles"),
        (KEYCLOAK, {"resource_access": {"intertie": {"roles": None}}}, "intertie.roles"),
        (KEYCLOAK, {"resource_access": "intertie"}, "intertie.roles"),
        (ENTRA, {"aud": "api://intertie other"}, "aud"),
        (COGNITO, {"aud": "4k2j9", "token_use": "id", "custom:sites": QUAY}, "client_id"),
        (COGNITO, {"client_id": "another", "custom:sites": QUAY}, "client_id"),
        (AUTH0, {"sources": ["lab"]}, "app.sites"),
        (AUTH0 | {"sources_claim": "plants"}, {"https://example.com/app.sites": []}, "plants"),
    ],
)
async def test_a_token_that_lacks_a_claim_is_told_which(provider, settings, claims, named):
    with pytest.raises(Unauthenticated, match=f'{named}" claim'):
        await rights(provider, settings, **claims)


@pytest.mark.parametrize("algorithm", ["EdDSA", "Ed25519", "RS256"])
async def test_each_usual_signature_is_accepted_and_a_strangers_is_not(provider, algorithm):
    kind, size = (RSAKey, 2048) if algorithm == "RS256" else (OKPKey, "Ed25519")
    ours, other = (kind.generate_key(size, {"kid": "a"}) for _ in range(2))
    provider.published = [ours]
    with warnings.catch_warnings(action="ignore"):
        good, forged = (provider.token(key, {"alg": algorithm}) for key in (ours, other))
    async with Authenticator([], provider.settings()) as authenticator:
        assert (await authenticator.identify(f"Bearer {good}")).name.endswith("#ada")
        with pytest.raises(Unauthenticated, match="not signed"):
            await authenticator.identify(f"Bearer {forged}")


async def test_a_token_with_sites_sees_only_those(provider, run, gateway):
    oidc = {"issuer": provider.issuer, "audience": "intertie", "sites_claim": "app.sites"}
    rig = await gateway({"plant": await run(plant_of())}, api_keys=KEYS, oidc=oidc)
    owner, devices = holder(rig, "owner"), "{ devices { nodes { id } } }"
    ours, _other, *_ = (await owner.one(devices))["nodes"]
    site = (await owner.one(CREATE, name="Quay House"))["site"]["id"]
    await owner.one(MOVE, ids=[ours["id"]], site=site)

    for sites, seen in (([site], [ours]), ("quay house", [ours]), ("Quay", []), ([], [])):
        tenant = rig.using(provider.token(scope="read", app={"sites": sites}))
        assert (await tenant.one(devices))["nodes"] == seen


async def test_the_table_that_init_writes_refuses_a_token_with_no_sources(provider):
    table = TEMPLATE.read_text().partition("#[oidc]\n")[2].partition("\n\n")[0]
    written = tomllib.loads(table.replace("\n#", "\n").removeprefix("#"))
    config = read_config({"oidc": written | {"issuer": provider.issuer}})

    async def checked(**claims):
        return (await check_token(config, provider.token(**claims) + "\n"))[1]

    assert key_warnings(config) == []
    assert '"sources" claim is missing' in await checked(scope="read")
    assert "grants no scope" in await checked(sources=["*"])
    assert (await checked(scope="read pay", sources="lab")).endswith(
        "#ada; scopes: pay, read; sources: lab; sites: all."
    )
    lax = read_config({"oidc": {"issuer": provider.issuer, "audience": "intertie"}})
    assert "sees every source" in key_warnings(lax)[0]
