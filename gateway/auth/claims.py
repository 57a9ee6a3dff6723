"""Turns a provider's claims into a caller. Each provider has its own places for them."""

from typing import Any

from gateway.auth.errors import Unauthenticated
from gateway.auth.settings import OidcSettings
from resolvers.base.access import Caller, Fence, Scope
from resolvers.base.ids import key_in
from resolvers.services.sites import KIND as SITE

ALL = "*"
_ABSENT = object()


def caller_of(claims: dict[str, Any], settings: OidcSettings) -> Caller:
    """The claims' signature, issuer and times have been checked."""
    if settings.audience not in (_items(claims, settings.audience_claim) or ()):
        raise wrong_claim(settings.audience_claim)
    for name in settings.required_claims:
        if _find(claims, name) is _ABSENT:
            raise wrong_claim(name)
    granted = {word for name in settings.scopes_claims for word in _words(claims, name) or ()}
    sources = _words(claims, settings.sources_claim)
    sites = _sites(claims, settings.sites_claim) if settings.sites_claim else None
    fences = () if sites is None or ALL in sites else (Fence(sites),)
    name = f"{settings.issuer}#{claims['sub']}"
    return Caller(
        name=name,
        scopes=frozenset(scope for scope in Scope if settings.scope_prefix + scope in granted),
        sources=None if sources is None or ALL in sources else sources,
        expires_at=claims["exp"],
        fences=fences,
        # The subject's, since a new token is to be had for the asking.
        allowance=name if fences or settings.small_allowances else None,
        issuer=settings.issuer,
    )


def wrong_claim(name: str) -> Unauthenticated:
    return Unauthenticated(f'The token\'s "{name}" claim is missing or not accepted here.')


def _find(within: object, path: str) -> object:
    """A dot leads into an object, or is part of a name. The longest name that leads on wins."""
    if not isinstance(within, dict):
        return _ABSENT
    if path in within:
        return within[path]
    for end in reversed([place for place, letter in enumerate(path) if letter == "."]):
        if (found := _find(within.get(path[:end]), path[end + 1 :])) is not _ABSENT:
            return found
    return _ABSENT


def _items(claims: dict[str, Any], name: str) -> list[str] | None:
    """A claim that is a string or a list of them. None if it is absent."""
    if (value := _find(claims, name)) is _ABSENT:
        return None
    items: list[Any] = value if isinstance(value, list) else [value]
    if not all(isinstance(item, str) for item in items):
        raise wrong_claim(name)
    return items


def _words(claims: dict[str, Any], name: str) -> frozenset[str] | None:
    """One string stands for the words in it."""
    if isinstance(value := _find(claims, name), str):
        return frozenset(value.split())
    return None if (items := _items(claims, name)) is None else frozenset(items)


def _sites(claims: dict[str, Any], name: str) -> frozenset[str] | None:
    """Only ids are split at spaces: "Quay House" must not open the site "Quay"."""
    words = _words(claims, name)
    if words is None or all(key_in(word, SITE) for word in words):
        return words
    return frozenset(_items(claims, name) or ())
