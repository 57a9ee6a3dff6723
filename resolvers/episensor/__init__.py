"""Sensor networks."""

from resolvers.episensor.source import EpiSensorSource

SOURCE = EpiSensorSource
