"""Measurements, each a script: `python -m benchmarks.compare`, and so on."""
