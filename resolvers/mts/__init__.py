"""Meter tests."""

from resolvers.mts.source import MtsSource

SOURCE = MtsSource
