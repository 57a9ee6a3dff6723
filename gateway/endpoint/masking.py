"""Decides what a client may read of an error. What is not meant for it is logged instead."""

import copy
import re
import traceback
from collections.abc import Iterable
from enum import StrEnum
from typing import Any

import structlog
from graphql import ExecutionResult, GraphQLError, ValueNode

from connectors.errors import SourceError
from connectors.store import StoreUnavailable
from gateway.endpoint.refusals import RequestErrorCode
from resolvers.base.errors import ClientError, ErrorCode

log = structlog.get_logger()

LONGEST_QUOTE = 64
LONGEST_MESSAGE = 300
# graphql-core ends a complaint with the whole input, whose other fields may hold a password.
# A scalar may quote a short value, unless it wanted text: that could be a PIN sent as a number.
ECHO = re.compile(
    r"(?:[,;] found|(?<=[.?]) Found): .*|(?<=non string value): .*|: ['\"]?[{\[].*", re.DOTALL
)
QUOTE = re.compile(r"'[^']*'?|\"[^\"]*\"?")


def describe_mistake(error: GraphQLError, code: StrEnum) -> dict[str, Any]:
    """An error in the client's own document or variables, without the input that it quotes."""
    message = ECHO.sub("", error.message[: LONGEST_MESSAGE * 10])
    if len(message) > LONGEST_MESSAGE:
        message = re.split(r": ['\"]", message)[0]
    message = QUOTE.sub(
        lambda quote: quote[0] if len(quote[0]) <= LONGEST_QUOTE else "'…'", message
    )
    return _entry(error, message[:LONGEST_MESSAGE], {"code": code.value})


def describe_failures(
    errors: Iterable[GraphQLError], request_id: str, *, discreet: bool = False
) -> list[dict[str, Any]]:
    """The errors of an execution. One fault that fails a thousand fields is logged once."""
    described = []
    logged: set[tuple[type, int]] = set()
    for error in errors:
        cause = _cause(error)
        if discreet and isinstance(cause, SourceError):
            cause = discreetly(cause)
        if error.path is None and error.message.startswith(("Variable ", "Too many errors")):
            described.append(describe_mistake(error, RequestErrorCode.BAD_VARIABLE))
        elif isinstance(cause, ClientError | SourceError | StoreUnavailable):
            described.append(_entry(error, str(cause), cause.extensions))
        elif error.nodes and isinstance(error.nodes[0], ValueNode):
            described.append(describe_mistake(error, ErrorCode.BAD_ARGUMENT))
        else:
            fault = (type(cause), min(error.positions or [0]))
            if fault not in logged:
                logged.add(fault)
                _log(cause, error.path, request_id)
            extensions = {"code": RequestErrorCode.INTERNAL.value, "requestId": request_id}
            message = f"Internal error. The gateway's log has the cause, under {request_id}."
            described.append(_entry(error, message, extensions))
    return described


def discreetly(error: SourceError) -> SourceError:
    """For a confined caller, without the vendor's words, which may be of any of its devices."""
    plain = copy.copy(error)
    plain.reason = f"it is failing ({error.code})"
    return plain


def describe_exception(error: Exception, request_id: str) -> list[dict[str, Any]]:
    """An exception that no field caught."""
    return describe_failures([GraphQLError("", original_error=error)], request_id)


def is_lost_to_the_store(result: ExecutionResult) -> bool:
    causes = map(_cause, result.errors or ())
    return result.data is None and any(isinstance(cause, StoreUnavailable) for cause in causes)


def _cause(error: Exception) -> Exception:
    while isinstance(error, GraphQLError) and error.original_error:
        error = error.original_error
    # A task group with one failed task says no more than that task did.
    while isinstance(error, ExceptionGroup) and len(error.exceptions) == 1:
        error = error.exceptions[0]
    return error


def _log(cause: Exception, path: list[str | int] | None, request_id: str) -> None:
    # Text, and not exc_info: some of structlog's renderers print each frame's local variables.
    trace = "".join(traceback.format_exception(cause))
    log.error("internal error", request_id=request_id, path=path, exception=trace)


def _entry(error: GraphQLError, message: str, extensions: dict[str, Any]) -> dict[str, Any]:
    return {**error.formatted, "message": message, "extensions": extensions}
