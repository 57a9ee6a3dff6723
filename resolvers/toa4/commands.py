"""The mutations that delete and analyze.

All of a source's commands share one lane, so samples never overtake their equipment, and an import
that is sent again never undoes the deletion after it.
"""

from collections.abc import Sequence

from connectors.toa4.models import Dataset, EquipmentKey
from resolvers.base.access import Scope
from resolvers.base.errors import Refusal, UserErrorCode
from resolvers.context import Context
from resolvers.operations import Command, Job, Operation, Options, submit
from resolvers.toa4.devices import Equipment
from resolvers.toa4.drivers import danger
from resolvers.toa4.source import Toa4Source

EQUIPMENT_ID = {Equipment.kind: len(EquipmentKey._fields)}


async def delete(
    context: Context,
    dataset: Dataset,
    equipment_ids: Sequence[str],
    key: str | None,
    options: Options | None,
) -> Operation:
    targets = context.targets(equipment_ids, Toa4Source, EQUIPMENT_ID, "equipmentIds")
    jobs = []
    for id, (source, identity) in targets.items():
        item = source.numbering.present_key(EquipmentKey(*identity.key))
        if problem := danger(item):
            path = ("equipmentIds", str(equipment_ids.index(id)))
            raise Refusal.of(UserErrorCode.INVALID, problem, *path)
        wanted = {"dataset": dataset.value, "equipment": item._asdict()}
        jobs.append(
            Job(source.deletion_driver, wanted, device_id=source.lasting_id(id), lane=source.id)
        )

    async def plan() -> list[Job]:
        return jobs

    command = Command(
        kind="equipmentDelete" if dataset is Dataset.EQUIPMENT else "oilSamplesDelete",
        scope=Scope.ADMIN,
        input={"equipment_ids": list(targets)},
        plan=plan,
    )
    return await submit(context, command, key, options)


async def analyze(
    context: Context, source_name: str, only_new: bool, key: str | None, options: Options | None
) -> Operation:
    source = context.command_source(source_name, Toa4Source)
    wanted = {"source": source.name, "only_new": only_new}

    async def plan() -> Job:
        return Job(source.analysis_driver, wanted, lane=source.id)

    command = Command(kind="oilSamplesAnalyze", scope=Scope.OPERATE, input=wanted, plan=plan)
    return await submit(context, command, key, options)
