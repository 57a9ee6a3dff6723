async def settle_in(context, source, simulator):
    await source.gauges.evict()
    await source.gauges.evict_elsewhere()
    source.gauges.expire()
