"""Use over time: from readings to a curve of what was used, which outlives them."""
