"""One folder per outside system, and the request layer that the vendors share."""
