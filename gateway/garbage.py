"""Sets Python's cycle collector for a server whose answers are large and short-lived."""

import gc

YOUNG_OBJECTS = 10_000
"""A fleet dashboard makes 4,400 containers, which are freed before there are this many."""


def settle_collector() -> None:
    """Call it once all that lasts has been made: modules, the schema and the sources."""
    gc.collect()
    gc.freeze()
    gc.collect()  # Or the frozen objects would count in deciding whether a full pass is worth it.
    # The middle generation comes round sooner, so that closed connections do not linger.
    gc.set_threshold(YOUNG_OBJECTS, 2, 10)
