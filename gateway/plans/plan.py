"""A plan for one operation, and the decision whether there can be one."""

from collections.abc import Awaitable
from typing import Any

from graphql import (
    DirectiveNode,
    DocumentNode,
    ExecutionResult,
    FragmentDefinitionNode,
    GraphQLObjectType,
    GraphQLSchema,
    OperationDefinitionNode,
    OperationType,
    VariableNode,
    Visitor,
    default_field_resolver,
    default_type_resolver,
    get_operation_ast,
    visit,
)
from graphql.execution import MiddlewareManager
from graphql.execution.collect_fields import FragmentDetails
from graphql.execution.values import VariableValues

from gateway.plans.inputs import Variables
from gateway.plans.room import Room
from gateway.plans.run import Run, Seal
from gateway.plans.shape import Budget, Gate, NotCoveredError, Selection, Shaper
from gateway.plans.stock import BoundedExecutor

_NO_VARIABLES = VariableValues({}, {})


def compile_plan(
    schema: GraphQLSchema,
    document: DocumentNode,
    operation_name: str | None,
    seal: Seal = lambda item: item,
    gate: Gate | None = None,
) -> "Plan | None":
    """Plan an operation of a validated document. None leaves it to the stock executor.

    `seal` is given large list items as they are finished, and what it returns takes their place.
    """
    operation = get_operation_ast(document, operation_name)
    root_type = schema.get_root_type(operation.operation) if operation else None
    if operation is None or root_type is None:
        return None
    try:
        return Plan(schema, document, operation, root_type, seal, gate)
    except NotCoveredError:
        return None


class Plan:
    """Keeps nothing of a request, so any number of them can run it at once."""

    def __init__(
        self,
        schema: GraphQLSchema,
        document: DocumentNode,
        operation: OperationDefinitionNode,
        root_type: GraphQLObjectType,
        seal: Seal,
        gate: Gate | None = None,
    ) -> None:
        self._gate = gate
        self._seal = seal
        self._schema = schema
        self._operation = operation
        self._root_type = root_type
        self._definitions = {
            each.name.value: each
            for each in document.definitions
            if isinstance(each, FragmentDefinitionNode)
        }
        if any(each.variable_definitions for each in self._definitions.values()):
            raise NotCoveredError
        self._fragments = {name: FragmentDetails(each) for name, each in self._definitions.items()}
        conditions = _Conditions()
        visit(document, conditions)
        declared = operation.variable_definitions or ()
        self._variables = Variables(schema, declared) if declared else None
        names = (each.variable.name.value for each in declared)
        self._conditions = [name for name in names if name in conditions.variables]
        self._budget = Budget()
        self._shapes: dict[tuple[bool | None, ...], list[Selection]] = {}
        if not self._conditions and self._stages(_NO_VARIABLES) is None:
            raise NotCoveredError

    def execute(
        self,
        root_value: Any,
        context: Any,
        variables: dict[str, Any] | None,
        room: Room | None = None,
    ) -> ExecutionResult | Awaitable[ExecutionResult]:
        """Run a query, a mutation, or one event of a subscription, given as the root value.

        Raises `AnswerTooLarge`, at once or when awaited, if the answer does not fit in `room`.
        """
        room = room or Room()
        values = _NO_VARIABLES
        if self._variables:
            coerced = self._variables.coerce(variables or {})
            if isinstance(coerced, list):
                return ExecutionResult(None, coerced)
            values = coerced
        stages = self._stages(values)
        if stages is None:
            return self._stock(root_value, context, values).run(room)  # type: ignore[no-any-return]
        return Run(root_value, context, values, self._stock, self._seal, room).execute(iter(stages))

    def _stages(self, variables: VariableValues) -> list[Selection] | None:
        """Return the root's selections for these conditions: one, or one for each mutation."""
        conditions = tuple(map(variables.coerced.get, self._conditions))
        if (known := self._shapes.get(conditions)) is not None:
            return known
        # A null condition is an error that the stock executor knows where to report.
        if None in conditions or self._budget.shapes == 0:
            return None
        self._budget.shapes -= 1
        shaper = Shaper(self._schema, self._fragments, variables, self._budget, self._gate)
        try:
            root = shaper.select(self._root_type, [self._operation.selection_set])
        except (NotCoveredError, RecursionError):
            self._budget.shapes = 0
            return None
        stages = [root]
        if self._operation.operation is OperationType.MUTATION:
            stages = [Selection(root.type, [place], self._budget) for place in root.places]
        self._shapes[conditions] = stages
        return stages

    def _stock(self, root_value: Any, context: Any, variables: VariableValues) -> BoundedExecutor:
        return BoundedExecutor(
            self._schema,
            self._definitions,
            self._fragments,
            root_value,
            context,
            self._operation,
            variables,
            default_field_resolver,
            default_type_resolver,
            default_field_resolver,
            middleware_manager=MiddlewareManager(self._gate.middleware) if self._gate else None,
        )


class _Conditions(Visitor):
    """Finds the variables that `@skip` and `@include` read, and refuses any other directive."""

    def __init__(self) -> None:
        super().__init__()
        self.variables: set[str] = set()

    def enter_directive(self, node: DirectiveNode, *_: object) -> None:
        if node.name.value not in ("skip", "include"):
            raise NotCoveredError
        for argument in node.arguments or ():
            if isinstance(argument.value, VariableNode):
                self.variables.add(argument.value.name.value)
