"""How commands reach Tuoqiang, and what its answers prove."""
