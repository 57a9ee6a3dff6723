"""JSON Web Tokens, from an identity provider on loopback."""

import asyncio
import base64
import json
import time

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer
from joserfc import jws, jwt
from joserfc.jwk import ECKey, OctKey, RSAKey
from structlog.testing import capture_logs

from gateway.auth import Authenticator, ProviderUnavailable, TokenExpired, Unauthenticated
from gateway.auth.settings import OidcSettings
from resolvers.base.access import Scope
from tests.gateway.endpoint.rig import bearer, code, serving, until


def new_key(name):
    return ECKey.generate_key("P-256", {"kid": name})


class Provider:
    def __init__(self):
        self.key = new_key("first")
        self.published = [self.key]
        self.fetches = 0
        self.reply = None
        self.discovery = {}

    async def discover(self, _):
        return web.json_response(
            {"issuer": self.issuer, "jwks_uri": f"{self.issuer}/keys"} | self.discovery
        )

    async def keys(self, _):
        self.fetches += 1
        keys = [key.as_dict(private=False) for key in self.published]
        unusable = [{"kty": "RSA"}, {"kty": "future"}, 7]
        return self.reply() if self.reply else web.json_response({"keys": unusable + keys})

    def settings(self, **settings):
        defaults = {"issuer": self.issuer, "audience": "intertie", "jwks_retry_seconds": 0}
        return OidcSettings(**defaults | settings)

    def token(self, key=None, header=None, **claims):
        key = key or self.key
        usual = {"iss": self.issuer, "aud": "intertie", "sub": "ada", "exp": time.time() + 600}
        claims = {name: value for name, value in (usual | claims).items() if value is not ...}
        header = {"alg": "ES256", "kid": key.kid, "vendor": "extra"} | (header or {})
        return jwt.encode(
            header,
            claims,
            key,
            registry=jws.JWSRegistry(algorithms=[header["alg"]], strict_check_header=False),
        )


@pytest.fixture
async def provider():
    provider, app = Provider(), web.Application()
    app.router.add_get("/.well-known/openid-configuration", provider.discover)
    app.router.add_get("/keys", provider.keys)
    async with TestServer(app) as server:
        provider.issuer = f"http://127.0.0.1:{server.port}"
        yield provider


@pytest.fixture
async def identify(provider):
    async with Authenticator([], provider.settings()) as authenticator:
        yield lambda token: authenticator.identify(f"Bearer {token}")


async def test_a_token_gives_its_holder_its_scopes_sources_and_expiry(provider, identify):
    expiry = int(time.time()) + 600
    token = provider.token(
        scope="openid read pay", sources=["lab"], exp=expiry, aud=["other", "intertie"]
    )
    caller = await identify(token)
    assert caller.name == f"{provider.issuer}#ada"
    assert (caller.scopes, caller.sources) == ({Scope.READ, Scope.PAY}, {"lab"})
    assert caller.expires_at == expiry


async def test_absent_claims_give_no_scope_and_an_empty_list_no_source(provider, identify):
    caller = await identify(provider.token())
    assert (caller.scopes, caller.sources) == (set(), None)
    assert (await identify(provider.token(sources=[]))).sources == set()


async def test_claim_names_the_key_address_and_a_prefix_can_be_set(provider):
    provider.published = [rsa := RSAKey.generate_key(2048, {"kid": "rsa"})]
    provider.discovery = {"issuer": "never asked"}
    settings = provider.settings(
        jwks_url=f"{provider.issuer}/keys",
        scopes_claim="roles",
        scope_prefix="intertie:",
        sources_claim="plants",
    )
    token = provider.token(rsa, {"alg": "RS256"}, roles=["intertie:read", "admin"], plants="a b")
    async with Authenticator([], settings) as authenticator:
        caller = await authenticator.identify(f"Bearer {token}")
    assert (caller.scopes, caller.sources) == ({Scope.READ}, {"a", "b"})


@pytest.mark.parametrize(
    "claims",
    [
        {"iss": "https://other.example.com"},
        {"iss": ...},
        {"aud": "intertie-staging"},
        {"aud": []},
        {"aud": ...},
        {"sub": ...},
        {"sub": ""},
        {"exp": ...},
        {"exp": "never"},
        {"exp": float("nan")},
        {"nbf": 99_999_999_999},
        {"sources": None},
        {"sources": {"lab": True}},
        {"scope": 7},
    ],
    ids=str,
)
async def test_a_wrong_claim_is_refused_by_name(provider, identify, claims):
    with pytest.raises(Unauthenticated, match=f'"{next(iter(claims))}" claim'):
        await identify(provider.token(**claims))


async def test_a_token_gets_no_time_past_its_expiry(provider, identify):
    with pytest.raises(TokenExpired):
        await identify(provider.token(exp=time.time() - 1))


async def test_only_the_providers_signature_counts(provider, identify):
    def part(value):
        return base64.urlsafe_b64encode(json.dumps(value).encode()).decode().rstrip("=")

    header, claims, signature = provider.token().split(".")
    public_key_as_secret = OctKey.import_key(provider.key.as_dict(private=False)["x"])
    for token in (
        provider.token(new_key("first")),
        provider.token(public_key_as_secret, {"alg": "HS256", "kid": "first"}),
        f"{header}.{provider.token(scope='admin').split('.')[1]}.{signature}",
        f"{part({'alg': 'none', 'kid': 'first'})}.{claims}.",
        f"{part({'alg': 'RS256', 'kid': 'first'})}.{claims}.{signature}",
        f"{part({'alg': ['ES256'], 'kid': {}})}.{claims}.{signature}",
        f"{part(['alg'])}.{claims}.{signature}",
        "a.b.c",
        "..",
    ):
        with pytest.raises(Unauthenticated):
            await identify(token)


async def test_a_new_key_works_at_once_and_the_one_it_replaced_stops(provider, identify):
    await identify(provider.token())
    provider.published = [second := new_key("second")]
    assert await identify(provider.token(second))
    with pytest.raises(Unauthenticated):
        await identify(provider.token())


async def test_a_withdrawn_key_stops_working_when_the_cache_is_renewed(provider):
    async with Authenticator([], provider.settings(jwks_cache_seconds=0.001)) as authenticator:
        header = f"Bearer {provider.token()}"
        await authenticator.identify(header)
        provider.published = [new_key("second")]

        async def use_until_refused():
            while await authenticator.identify(header):  # noqa: ASYNC110
                await asyncio.sleep(0.005)

        with pytest.raises(Unauthenticated, match="not signed"):
            await use_until_refused()


async def test_many_tokens_known_or_made_up_cost_one_fetch(provider):
    async with Authenticator([], provider.settings(jwks_retry_seconds=600)) as authenticator:
        await asyncio.gather(
            *(authenticator.identify(f"Bearer {provider.token()}") for _ in range(20))
        )
        for number in range(20):
            with pytest.raises(Unauthenticated):
                await authenticator.identify(f"Bearer {provider.token(new_key(str(number)))}")
    assert provider.fetches == 1


async def test_known_keys_go_on_working_while_the_provider_is_down(provider):
    async with Authenticator([], provider.settings(jwks_cache_seconds=0.001)) as authenticator:
        await authenticator.identify(f"Bearer {provider.token()}")
        provider.reply = lambda: web.Response(status=500)
        with capture_logs() as logs:
            for _ in range(2):
                with pytest.raises(ProviderUnavailable):
                    await authenticator.identify(f"Bearer {provider.token(new_key('second'))}")
            assert await authenticator.identify(f"Bearer {provider.token()}")
        assert [entry["reason"] for entry in logs] == ["/keys answered HTTP 500"]


@pytest.mark.parametrize(
    ("fault", "value"),
    [
        ("reply", lambda: web.Response(text="<html>")),
        ("reply", lambda: web.json_response([])),
        ("reply", lambda: web.json_response({"keys": [{"kty": "oct", "k": "c2VjcmV0"}]})),
        ("reply", lambda: web.Response(status=302, headers={"Location": "/keys"})),
        ("discovery", {"issuer": "https://other.example.com"}),
        ("discovery", {"jwks_uri": "file:///keys"}),
    ],
)
async def test_a_provider_that_answers_nonsense_is_tried_again(provider, identify, fault, value):
    setattr(provider, fault, value)
    with capture_logs(), pytest.raises(ProviderUnavailable):
        await identify(provider.token())
    provider.reply, provider.discovery = None, {}
    assert await identify(provider.token())


async def test_clients_are_told_to_wait_and_not_that_their_token_is_wrong(provider):
    provider.reply = lambda: web.Response(status=500)
    async with serving(oidc=provider.settings()) as rig:
        response = await rig.post({"query": "{ me }"}, provider.token())
        assert (response.status, code(await response.json())) == (
            503,
            "IDENTITY_PROVIDER_UNAVAILABLE",
        )
        socket = await rig.connect()
        await socket.send_json({"type": "connection_init", "payload": bearer(provider.token())})
        assert (await socket.receive()).data == 1013
        assert await rig.ask("http", "{ me }", key="root-key") == {"data": {"me": "root"}}


async def test_a_stream_ends_with_a_code_when_its_token_does(provider):
    """Apollo Router #3947"""
    async with serving(oidc=provider.settings()) as rig:
        query = "subscription { events { number } }"
        await rig.open("ws", query, key=provider.token())
        expiry = time.time() + 3
        token = provider.token(exp=expiry)
        kinds = ("sse", "multipart", "ws")
        *over_http, websocket = [await rig.open(kind, query, key=token) for kind in kinds]

        for stream in over_http:
            assert [code(result) for result in await stream.rest()] == ["TOKEN_EXPIRED"]
        assert time.time() > expiry - 0.1
        assert await websocket.rest() == []
        assert (websocket.status, websocket.reason) == (4403, "TOKEN_EXPIRED")
        await until(lambda: rig.endpoint.subscribers == 1)
        assert code(await rig.ask("http", "{ me }", key=token)) == "TOKEN_EXPIRED"
