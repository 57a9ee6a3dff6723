"""The parameters of a GraphQL request, which are the same on every transport."""

import random
import re
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import parse_qsl

import orjson

from gateway.endpoint.refusals import Refused

REQUEST_ID = re.compile(rb"[\w.:-]{1,64}")


def choose_request_id(offered: bytes | None) -> str:
    """A proxy's id is kept, so that its log and ours can be joined."""
    if offered and REQUEST_ID.fullmatch(offered):
        return offered.decode()
    return random.randbytes(8).hex()  # It is no secret, and this needs no system call.


@dataclass(slots=True)
class Request:
    query: str | None
    operation_name: str | None
    variables: dict[str, Any]
    sha256: str | None
    """Names a persisted query."""

    @classmethod
    def from_json(cls, body: bytes) -> Self | list[object]:
        """A batch is left as it came, since each of its entries fails by itself."""
        loaded = _load(body, "The body")
        return loaded if type(loaded) is list else cls.from_parameters(loaded)

    @classmethod
    def from_query_string(cls, query_string: bytes) -> Self:
        parameters: dict[str, Any] = dict(parse_qsl(query_string.decode(errors="replace")))
        for name in ("variables", "extensions"):
            if name in parameters:
                parameters[name] = _load(parameters[name], f'"{name}"')
        return cls.from_parameters(parameters)

    @classmethod
    def from_parameters(cls, parameters: object) -> Self:
        if not isinstance(parameters, dict):
            raise Refused.bad_request('Send one JSON object, such as {"query": "{ __typename }"}.')
        query = _member(parameters, "query", str)
        sha256 = None
        if extensions := _member(parameters, "extensions", dict):
            persisted = _member(extensions, "persistedQuery", dict)
            sha256 = _member(persisted, "sha256Hash", str) if persisted else None
        if query is None and sha256 is None:
            raise Refused.bad_request('The request has no "query".')
        name = _member(parameters, "operationName", str) or None
        return cls(query, name, _member(parameters, "variables", dict) or {}, sha256)


def _member(parameters: dict[str, Any], name: str, kind: type) -> Any:
    value = parameters.get(name)
    if value is None or isinstance(value, kind):
        return value
    raise Refused.bad_request(f'"{name}" must be {"a string" if kind is str else "an object"}.')


def _load(text: bytes | str, what: str) -> object:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise Refused.bad_request(f"{what} is not valid JSON: {error}.") from None
