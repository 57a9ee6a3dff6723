from resolvers.access import Scope
from resolvers.errors import Refusal, UserErrorCode
from resolvers.gauges.devices import Gauge
from resolvers.gauges.source import GaugesSource
from resolvers.operations import Command, Job, submit


async def fill(context, id, litres, key, options):
    source, identity = context.target(id, GaugesSource, {Gauge.kind: 1}, "gaugeId")
    if litres < 1:
        raise Refusal.of(UserErrorCode.INVALID, "litres: must be 1 or more.", "litres")
    given = {"number": identity.key[0], "litres": litres}

    async def plan():
        return Job(source.fill_driver, given, device_id=id, lane=id)

    command = Command(kind="gaugeFill", scope=Scope.OPERATE, input=given, plan=plan)
    return await submit(context, command, key, options)
