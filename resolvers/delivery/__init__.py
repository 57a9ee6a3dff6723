"""Takes events from the log to the destinations in the configuration."""
