"""Pauses that grow."""


def doubled(first: float, times: int, longest: float) -> float:
    """With no jitter: what failed together is tried again together, and in its order."""
    return min(first * 2.0 ** min(max(times, 0), 30), longest)
