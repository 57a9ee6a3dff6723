from resolvers.devices import across
from resolvers.eventual import then
from resolvers.gauges.source import GaugesSource


def total_litres(context):
    feeds = [(source, source.gauges) for source in context.sources_of(GaugesSource)]
    return then(
        across(feeds),
        lambda found: sum(gauge.reading.value for roster in found[0] for gauge in roster.devices),
    )
