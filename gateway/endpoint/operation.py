"""One operation of a valid document, ready to run again and again."""

from collections.abc import AsyncIterable
from functools import cached_property
from inspect import isawaitable
from typing import Any, cast

import strawberry
from graphql import (
    DocumentNode,
    ExecutionResult,
    OperationDefinitionNode,
    create_source_event_stream,
)
from graphql.pyutils import AwaitableOrValue

from gateway.endpoint.encoding import seal
from gateway.endpoint.estimate import Estimate
from gateway.endpoint.limits import Limits
from gateway.endpoint.refusals import Refused
from gateway.endpoint.size import Size, enforce_size
from gateway.plans import BoundedExecutor, Gate, Plan, Room, compile_plan
from schema.confinement import RULE, gate


class Operation:
    """Calls graphql-core directly, so Strawberry's schema extensions do not run.

    `Schema.execute` costs more than a small query does, and `Schema.subscribe` keeps one context
    for a whole stream and hides the payloads that subscribers could share.
    """

    def __init__(
        self,
        schema: strawberry.Schema,
        document: DocumentNode,
        definition: OperationDefinitionNode,
        limits: Limits,
        *,
        compiled: bool,
    ) -> None:
        self.kind: str = definition.operation.value
        self.name = definition.name.value if definition.name else None
        self._schema = schema._schema
        self._executor_class = schema.execution_context_class
        self._document = document
        self._definition = definition
        self._limits = limits
        self._compiled = compiled
        self._admitted = False
        self._estimate: Estimate | None = None
        self.size = Size()
        """Known once it has passed the limits."""

    def enforce_limits(self, variables: dict[str, Any]) -> None:
        if not self._admitted:
            self.size = enforce_size(self._document, self._definition, self._limits)
            self._admitted = True
        if (most := self._limits.cost) and (cost := self.cost(variables)) > most:
            advice = f"This operation could return {cost:,} values. Use a smaller `first`."
            raise Refused.over_limit("cost", most, advice)

    def cost(self, variables: dict[str, Any]) -> int:
        if self._estimate is None or not self._estimate.holds_for(variables):
            self._estimate = Estimate(
                self._schema, self._document, self._definition, variables, self._limits.page_size
            )
        return self._estimate.cost

    def execute(
        self,
        root: object,
        context: object,
        variables: dict[str, Any],
        room: Room,
        *,
        confined: bool = False,
    ) -> AwaitableOrValue[ExecutionResult]:
        """Runs a query or a mutation, or one event of a subscription with its payload as root."""
        if plan := self._gated_plan if confined else self._plan:
            return plan.execute(root, context, variables, room)
        executor = BoundedExecutor.build(
            self._schema,
            self._document,
            root,
            context,
            variables,
            self.name,
            middleware=[gate] if confined else None,
        )
        if isinstance(executor, list):
            return ExecutionResult(None, executor)
        return cast(BoundedExecutor, executor).run(room)  # type: ignore[no-any-return]

    async def listen(
        self, context: object, variables: dict[str, Any]
    ) -> AsyncIterable[object] | ExecutionResult:
        """A subscription's payloads, or the errors that kept it from starting."""
        executor = self._executor_class.build(
            self._schema, self._document, None, context, variables, self.name
        )
        if isinstance(executor, list):
            return ExecutionResult(None, executor)
        source = create_source_event_stream(executor)
        return await source if isawaitable(source) else source

    @cached_property
    def _plan(self) -> Plan | None:
        """Compiled at the first run, and so never for an operation that is over a limit."""
        if not self._compiled:
            return None
        return compile_plan(self._schema, self._document, self.name, seal)

    @cached_property
    def _gated_plan(self) -> Plan | None:
        if not self._compiled:
            return None
        return compile_plan(self._schema, self._document, self.name, seal, Gate(gate, RULE))
