"""How a delivery fails."""


class NotDelivered(Exception):
    """Its text is shown and logged, so it is in our own words: a receiver may echo a secret."""

    def __init__(self, reason: str, *, wait_seconds: float = 0) -> None:
        super().__init__(reason)
        self.wait_seconds = wait_seconds
        """How long the receiver asked to be left alone."""
