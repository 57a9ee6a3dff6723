from resolvers.gauges.source import GaugesSource

SOURCE = GaugesSource
