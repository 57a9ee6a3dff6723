"""Variables and arguments. The usual values are passed on, and graphql-core coerces the rest."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from graphql import (
    GraphQLBoolean,
    GraphQLError,
    GraphQLID,
    GraphQLSchema,
    GraphQLString,
    ListValueNode,
    ObjectValueNode,
    VariableDefinitionNode,
    VariableNode,
    get_argument_values,
    get_nullable_type,
    get_variable_values,
)
from graphql.execution.get_variable_signature import get_variable_signature
from graphql.execution.values import VariableValues, VariableValueSource

from gateway.plans.shape import Field

_MAX_ERRORS = 50  # As in the stock executor.
# Every value of the class is its own coercion.
_CLASSES: dict[object, type] = {GraphQLString: str, GraphQLID: str, GraphQLBoolean: bool}


class Variables:
    def __init__(self, schema: GraphQLSchema, declared: Sequence[VariableDefinitionNode]) -> None:
        self._schema = schema
        self._declared = declared
        signatures: list[Any] = [get_variable_signature(schema, each) for each in declared]
        self._usual = [
            (each.name, _CLASSES.get(get_nullable_type(each.type)), each) for each in signatures
        ]

    def coerce(self, given: dict[str, Any]) -> VariableValues | list[GraphQLError]:
        sources, coerced = {}, {}
        for name, class_, signature in self._usual:
            value = coerced[name] = given.get(name)
            if type(value) is not class_:
                return get_variable_values(self._schema, self._declared, given, _MAX_ERRORS)
            sources[name] = VariableValueSource(signature, value)
        return VariableValues(sources, coerced)


class Arguments:
    """A field's arguments, under the names of its function's parameters."""

    def __init__(
        self,
        field: Field,
        parameters: dict[str, str],
        converters: Mapping[str, Callable[[Any], object]],
    ) -> None:
        self._converters = converters
        self._field = field
        self._parameters = parameters
        nodes = {parameters[each.name.value]: each.value for each in field.nodes[0].arguments or ()}
        self._variables = {
            name: node.name.value for name, node in nodes.items() if isinstance(node, VariableNode)
        }
        self._may_hide_variables = any(
            isinstance(node, ListValueNode | ObjectValueNode) for node in nodes.values()
        )
        self._constants: dict[str, Any] | None = None

    def coerce(self, variables: VariableValues, known: "Known") -> dict[str, Any]:
        if (named := known.get(self)) is not None:
            return named
        if self._constants is None:
            return self._coerce_all(variables, known)
        named = self._constants.copy()
        for name, variable in self._variables.items():
            value = named[name] = variables.coerced.get(variable)
            if value is None:  # That means a default, an error or a null, by the argument's type.
                return self._coerce_all(variables, known)
        return named

    def _coerce_all(self, variables: VariableValues, known: "Known") -> dict[str, Any]:
        values = get_argument_values(self._field.definition, self._field.nodes[0], variables)
        named = {self._parameters[name]: value for name, value in values.items()}
        # A resolver could change a mutable value, such as a JSON scalar, under the next one.
        is_safe = all(isinstance(v, Hashable) or k in self._converters for k, v in named.items())
        for name in self._converters.keys() & named.keys():
            named[name] = self._converters[name](named[name])
        if is_safe:
            known[self] = named
            if not (self._may_hide_variables or self._converters):
                self._constants = {k: v for k, v in named.items() if k not in self._variables}
        return named


Known = dict[Arguments, dict[str, Any]]
"""The arguments that graphql-core has coerced in one execution."""
