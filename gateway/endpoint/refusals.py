"""Requests that are turned away, whatever their transport."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Any, Self

from gateway.auth import ProviderUnavailable, TokenExpired, Unauthenticated
from resolvers.base.errors import ErrorCode

Headers = Sequence[tuple[bytes, bytes]]


class RequestErrorCode(StrEnum):
    """The `extensions.code` of errors that arise outside any resolver."""

    BAD_REQUEST = "BAD_REQUEST"
    BAD_VARIABLE = "BAD_VARIABLE"
    GRAPHQL_PARSE_FAILED = "GRAPHQL_PARSE_FAILED"
    GRAPHQL_VALIDATION_FAILED = "GRAPHQL_VALIDATION_FAILED"
    IDENTITY_PROVIDER_UNAVAILABLE = "IDENTITY_PROVIDER_UNAVAILABLE"
    INTERNAL = "INTERNAL"
    OPERATION_NOT_ALLOWED = "OPERATION_NOT_ALLOWED"
    ORIGIN_NOT_ALLOWED = "ORIGIN_NOT_ALLOWED"
    PERSISTED_QUERY_NOT_FOUND = "PERSISTED_QUERY_NOT_FOUND"
    RATE_LIMITED = "RATE_LIMITED"
    TOKEN_EXPIRED = "TOKEN_EXPIRED"
    UNAUTHENTICATED = "UNAUTHENTICATED"


class Refused(Exception):
    """Ends an operation with errors, ready to be sent, and no data."""

    def __init__(
        self, errors: list[dict[str, Any]], status: int | None = None, headers: Headers = ()
    ) -> None:
        super().__init__(errors[0]["message"])
        self.errors = errors
        self.status = status
        """None for a fault in the GraphQL itself, whose HTTP status depends on the media type."""
        self.headers = headers

    @property
    def code(self) -> str:
        return str(self.errors[0]["extensions"]["code"])

    @classmethod
    def of(
        cls,
        code: StrEnum,
        message: str,
        *,
        status: int | None = None,
        headers: Headers = (),
        **details: object,
    ) -> Self:
        error = {"message": message, "extensions": {"code": code.value, **details}}
        return cls([error], status, headers)

    @classmethod
    def bad_request(cls, message: str, status: int = 400, headers: Headers = ()) -> Self:
        return cls.of(RequestErrorCode.BAD_REQUEST, message, status=status, headers=headers)

    @classmethod
    def over_limit(cls, limit: str, maximum: int, advice: str, status: int | None = None) -> Self:
        message = f'The limit "{limit}" is {maximum:,}. {advice}'
        return cls.of(
            ErrorCode.LIMIT_EXCEEDED, message, status=status, limit=limit, maximum=maximum
        )

    @classmethod
    def credential(cls, error: Unauthenticated) -> Self:
        codes = RequestErrorCode
        if isinstance(error, ProviderUnavailable):
            return cls.of(codes.IDENTITY_PROVIDER_UNAVAILABLE, str(error), status=503)
        code = codes.TOKEN_EXPIRED if isinstance(error, TokenExpired) else codes.UNAUTHENTICATED
        return cls.of(code, str(error), status=401, headers=[(b"www-authenticate", b"Bearer")])
