"""The media types of GraphQL over HTTP."""

from functools import lru_cache

from gateway.endpoint.refusals import Refused

JSON = b"application/json; charset=utf-8"
GRAPHQL_RESPONSE = b"application/graphql-response+json; charset=utf-8"
EVENT_STREAM = b"text/event-stream; charset=utf-8"
HTML = b"text/html"
MULTIPART = b"multipart/mixed"

OFFERED = {
    b"application/graphql-response+json": GRAPHQL_RESPONSE,
    b"application/json": JSON,
    b"application/*": JSON,
    b"*/*": JSON,
    b"text/event-stream": EVENT_STREAM,
}


@lru_cache(maxsize=64)
def acceptable(accept: bytes) -> tuple[bytes, ...]:
    """The types that both sides speak, with the client's favourite first."""
    ranked = tuple(OFFERED[name] for name in _by_preference(accept) if name in OFFERED)
    if not ranked and not prefers_multipart(accept):
        raise Refused.bad_request(
            "Accept application/graphql-response+json, application/json or text/event-stream.", 406
        )
    return ranked or (JSON,)


@lru_cache(maxsize=64)
def plain(accept: bytes) -> bytes:
    """The client's favourite for what cannot be a stream: a batch, or a status such as 401."""
    ranked = (OFFERED.get(name) for name in _by_preference(accept))
    return next((one for one in ranked if one in (GRAPHQL_RESPONSE, JSON)), JSON)


@lru_cache(maxsize=64)
def prefers_multipart(accept: bytes) -> bool:
    """For a subscription."""
    streams = (MULTIPART, b"text/event-stream")
    return [name for name in _by_preference(accept) if name in streams][:1] == [MULTIPART]


@lru_cache(maxsize=64)
def prefers_html(accept: bytes) -> bool:
    known = [name for name in _by_preference(accept) if name == HTML or name in OFFERED]
    return known[:1] == [HTML]


@lru_cache(maxsize=64)
def require_json(content_type: bytes) -> None:
    """No form can post this type, and no foreign script can without a preflight."""
    name, parameters = _split(content_type)
    if name != b"application/json" or not _is_utf8(parameters):
        raise Refused.bad_request('Send the body as "Content-Type: application/json".', 415)


def _by_preference(accept: bytes) -> list[bytes]:
    ranked = []
    for entry in (accept or b"*/*").split(b","):
        name, parameters = _split(entry)
        try:
            quality = float(parameters.get(b"q", 1))
        except ValueError:
            continue
        if name == MULTIPART and parameters.get(b"subscriptionspec") != b"1.0":
            continue  # The type has other uses, such as @defer, whose parts are different.
        if quality > 0 and _is_utf8(parameters):
            ranked.append((quality, name))
    return [name for _, name in sorted(ranked, key=lambda pair: -pair[0])]


def _split(entry: bytes) -> tuple[bytes, dict[bytes, bytes]]:
    name, *parameters = (part.strip() for part in entry.lower().split(b";"))
    pairs = (parameter.partition(b"=") for parameter in parameters)
    return name, {key: value.strip(b'"') for key, _, value in pairs}


def _is_utf8(parameters: dict[bytes, bytes]) -> bool:
    return parameters.get(b"charset", b"utf-8") in (b"utf-8", b"utf8")
