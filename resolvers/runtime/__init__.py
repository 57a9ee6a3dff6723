"""A running gateway: how its parts are put together, and the work that it does by itself."""
