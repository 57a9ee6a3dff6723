"""Parses and validates each document once, and keeps the most recently used."""

import hashlib
from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass

import strawberry
from graphql import (
    GraphQLError,
    Lexer,
    OperationDefinitionNode,
    Source,
    TokenKind,
    parse,
)

from gateway.endpoint.allow_list import AllowList
from gateway.endpoint.limits import MEGABYTE, Limits
from gateway.endpoint.masking import describe_mistake
from gateway.endpoint.operation import Operation
from gateway.endpoint.refusals import Refused, RequestErrorCode
from gateway.endpoint.request import Request
from gateway.endpoint.validation import mistakes_in
from gateway.endpoint.variables import enforce_variables

CACHE_BYTES = 64 * MEGABYTE
BYTES_PER_TOKEN = 1_000
"""A rough figure for the syntax tree and the plan."""
BYTES_PER_DOCUMENT = 10_000


@dataclass(frozen=True, slots=True)
class Document:
    sha256: str
    weight: int
    tokens: int
    operations: dict[str | None, Operation]
    """By name, and under None too if there is only one."""


class Documents:
    """Automatic persisted queries are this same cache, looked up by hash."""

    def __init__(
        self,
        schema: strawberry.Schema,
        limits: Limits,
        allow_list: AllowList | None,
        *,
        compiled: bool,
    ) -> None:
        self._schema = schema
        self._limits = limits
        self._allow_list = allow_list
        self._compiled = compiled
        self._by_text: OrderedDict[str, Document] = OrderedDict()
        self._texts_by_hash: dict[str | None, str] = {}
        self._weight = 0

    def under(self, limits: Limits) -> "Documents":
        """An empty cache, since each document here was admitted under the old limits."""
        return Documents(self._schema, limits, self._allow_list, compiled=self._compiled)

    def text_of(self, request: Request) -> str | None:
        return self._texts_by_hash.get(request.sha256) if request.query is None else request.query

    def tokens_in(self, text: str, most: int) -> int:
        """It stops counting past `most`, and at a mistake, as the parser would."""
        if document := self._by_text.get(text):
            return document.tokens
        lexer, count = Lexer(Source(text)), 0
        with suppress(GraphQLError):
            while count <= most and lexer.advance().kind is not TokenKind.EOF:
                count += 1
        return count

    def operation_for(self, request: Request) -> Operation:
        text = request.query
        if text is None and (text := self._texts_by_hash.get(request.sha256)) is None:
            # Clients match this message letter for letter, and then send the text.
            raise Refused.of(RequestErrorCode.PERSISTED_QUERY_NOT_FOUND, "PersistedQueryNotFound")
        if document := self._by_text.get(text):
            self._by_text.move_to_end(text)
        else:
            document = self._read(text)
            self._keep(text, document)
        if request.sha256 is not None and request.sha256 != document.sha256:
            raise Refused.bad_request('"sha256Hash" is not the SHA-256 of "query".')

        operation = document.operations.get(request.operation_name)
        if operation is None:
            names = ", ".join(filter(None, document.operations))
            advice = f"one of: {names}" if names else "null, as the operation has no name"
            raise Refused.of(RequestErrorCode.BAD_REQUEST, f'"operationName" must be {advice}.')
        operation.enforce_limits(request.variables)
        if request.variables:
            enforce_variables(request.variables, self._limits)
        return operation

    def _read(self, text: str) -> Document:
        limits = self._limits
        advice = "Send files and long lists as variables."
        if len(text) > limits.document_characters:
            raise Refused.over_limit("document_characters", limits.document_characters, advice)
        try:
            tree = parse(text, max_tokens=limits.tokens)
        except GraphQLError as error:
            if f"more than {limits.tokens} tokens" in error.message:
                raise Refused.over_limit("tokens", limits.tokens, advice) from None
            code = RequestErrorCode.GRAPHQL_PARSE_FAILED
            raise Refused([describe_mistake(error, code)]) from None
        if self._allow_list:
            self._allow_list.enforce(tree)
        if errors := mistakes_in(self._schema._schema, tree):
            code = RequestErrorCode.GRAPHQL_VALIDATION_FAILED
            raise Refused([describe_mistake(error, code) for error in errors])

        found = [
            Operation(self._schema, tree, definition, limits, compiled=self._compiled)
            for definition in tree.definitions
            if isinstance(definition, OperationDefinitionNode)
        ]
        operations = {operation.name: operation for operation in found}
        if len(found) == 1:
            operations[None] = found[0]
        weight = len(text) + BYTES_PER_TOKEN * tree.token_count + BYTES_PER_DOCUMENT
        return Document(
            hashlib.sha256(text.encode()).hexdigest(), weight, tree.token_count, operations
        )

    def _keep(self, text: str, document: Document) -> None:
        self._by_text[text] = document
        self._texts_by_hash[document.sha256] = text
        self._weight += document.weight
        while self._weight > CACHE_BYTES:
            _, oldest = self._by_text.popitem(last=False)
            del self._texts_by_hash[oldest.sha256]
            self._weight -= oldest.weight
