"""The running service: command line, configuration, HTTP, authentication and execution."""
