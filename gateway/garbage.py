"""Sets Python's cycle collector for a server whose answers are large and short-lived."""

import gc

YOUNG_OBJECTS = 50_000
"""A fleet dashboard makes 4,400 containers. At Python's 700, each would be examined twice over."""


def settle_collector() -> None:
    """Call it once all that lasts has been made: modules, the schema and the sources."""
    gc.collect()
    gc.freeze()
    # The older generations come round sooner, so that they still do every few seconds under load.
    gc.set_threshold(YOUNG_OBJECTS, 2, 2)
