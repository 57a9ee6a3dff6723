"""How commands reach MTS, and what its answers prove."""
