"""Which of one node's commands can affect each other, and so must go in order. No I/O."""

from collections.abc import Iterable

from resolvers.operations import Document


def lane_of(node_id: str, given: Document) -> str:
    """Settings of the same things share a lane. Commands and values have the node's own."""
    if "changes" not in given:
        return node_id
    return " ".join([node_id, str(given["sensor"]), *sorted(_groups(given["changes"]))])


def conflict(one: Document, other: Document) -> bool:
    """Takes two tasks' inputs."""
    if "command" in one or "command" in other:
        return True
    is_same_target = one["sensor"] == other["sensor"]
    spans_the_node = one["sensor"] is None or other["sensor"] is None
    if "value" in one or "value" in other:
        return is_same_target or spans_the_node or ("value" in one and "value" in other)
    shared = _groups(one["changes"]) & _groups(other["changes"])
    if is_same_target or not spans_the_node:
        return is_same_target and bool(shared)
    # A node's unit gives a sensor's delta its meaning, and its triggers go with the relays' own.
    names = _groups([*one["changes"], *other["changes"]])
    pairs = ({"temperature_unit", "reporting"}, {"demand_response", "relay_thresholds"})
    return bool(shared) or any(pair <= names for pair in pairs)


def _groups(settings: Iterable[str]) -> set[str]:
    return {
        "reporting" if name.startswith("reporting_") else name.partition(".")[0]
        for name in settings
    }
