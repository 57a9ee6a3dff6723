from schema.gauges.tanks import Gauge, GaugeFill, GaugeLevel, Mutation, Query

__all__ = ["RESULTS", "TYPES", "Mutation", "Query"]

TYPES = [Gauge, GaugeLevel]
RESULTS = [GaugeFill]
