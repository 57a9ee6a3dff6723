"""`intertie import`: a client of a running gateway, which knows it by its schema alone."""
