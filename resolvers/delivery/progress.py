"""How far each destination has come. It is in the database, for restarts and replicas."""

from dataclasses import dataclass

from connectors.store.records import Records


@dataclass(slots=True)
class Progress:
    """Its fields are a stored format. Times are seconds since the epoch."""

    position: int
    """Every event up to this one has been delivered, is not wanted, or is counted as missed."""
    delivered: int = 0
    delivered_at: float | None = None
    waiting_since: float | None = None
    """The time of the oldest event that is known to wait."""
    failing_since: float | None = None
    failure: str | None = None
    next_try_at: float | None = None
    warning: str | None = None
    missed: int = 0
    missed_at: float | None = None
    untold: int = 0
    """How many of the missed the receiver has yet to be told of."""
    is_uncounted: bool = False
    """Those were pruned by a gateway that did not have this destination, and could not count."""

    def note_missed(self, count: int | None, through: int, now: float) -> None:
        self.position, self.missed_at = through, now
        self.missed += count or 1
        self.untold += count or 1
        self.is_uncounted |= count is None


PROGRESS = Records("", "destination", Progress)
"""By the destination's name."""
