"""Counts a request's variables before they are coerced, which takes a hundred times longer."""

from typing import Any

from gateway.endpoint.limits import Limits
from gateway.endpoint.refusals import Refused

LONGEST_LIST = 50_000
"""Up to here a list reaches its field, which has its own limit and can name the argument."""


def enforce_variables(variables: dict[str, Any], limits: Limits) -> None:
    waiting = [value for value in variables.values() if type(value) in (list, dict)]
    count = 0
    while waiting:
        values = waiting.pop()
        if type(values) is dict:
            values = values.values()
        elif len(values) > max(LONGEST_LIST, limits.targets_per_command):
            advice = f"A list in the variables has {len(values):,} items."
            raise Refused.over_limit("targets_per_command", limits.targets_per_command, advice)
        if (count := count + len(values)) > limits.variable_values:
            advice = "Send less at a time, or send rows as a file."
            raise Refused.over_limit("variable_values", limits.variable_values, advice)
        waiting += [value for value in values if type(value) in (list, dict)]
