"""Adding and removing collectors and meters."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

from pydantic import AfterValidator, RootModel

from connectors.tuoqiang.quantities import Medium
from resolvers.base.access import Scope
from resolvers.base.errors import Refusal, UserErrorCode
from resolvers.base.ids import make_id
from resolvers.base.validation import Input, rule, validated
from resolvers.context import Context
from resolvers.operations import Command, Document, Job, Operation, Options, submit
from resolvers.tuoqiang.commands import cautions
from resolvers.tuoqiang.commands.arguments import meter_named, meters_named
from resolvers.tuoqiang.devices import Collector, Target
from resolvers.tuoqiang.source import TuoqiangSource


def _shaped(pattern: str, description: str) -> AfterValidator:
    return rule(re.compile(pattern).fullmatch, f"must be {description}")


# A meter with a modem of its own is its own collector, and its address has 12 digits.
CollectorNumber = Annotated[str, _shaped(r"[0-9]{11,12}", "11 or 12 digits")]
Model = Annotated[str, _shaped(r"[\w.-]{1,40}", "a model's id, such as 154")]


class NewMeter(Input):
    medium: Medium
    collector_number: CollectorNumber
    address: Annotated[str, _shaped(r"[0-9A-Fa-f]{12}([0-9A-Fa-f]{2})?", "12 or 14 hex digits")]
    model: Model | None = None


async def add_collectors(
    context: Context,
    source_name: str,
    numbers: Sequence[str],
    key: str | None,
    options: Options | None,
) -> Operation:
    source = context.command_source(source_name, TuoqiangSource)
    _check_size(context, numbers, "numbers")
    validated(RootModel[list[CollectorNumber]], numbers, "numbers")
    jobs = [_collector_job(source, number, add=True) for number in dict.fromkeys(numbers)]
    return await _submit(context, "collectorAdd", Scope.OPERATE, jobs, key, options)


async def remove_collectors(
    context: Context, ids: Sequence[str], key: str | None, options: Options | None
) -> Operation:
    context.require_whole_sources()  # Others' meters may be behind it.
    targets = context.targets(ids, TuoqiangSource, {Collector.kind: 1}, "collectorIds").values()
    jobs = [_collector_job(source, identity.key[0], add=False) for source, identity in targets]
    behind = [
        meter
        for source in dict.fromkeys(source for source, _ in targets)
        for meter in _meters_behind(source, {it.key[0] for its, it in targets if its is source})
    ]
    return await _submit(context, "collectorRemove", Scope.ADMIN, jobs, key, options, behind)


async def add_meters(
    context: Context,
    source_name: str,
    given: Sequence[Document],
    key: str | None,
    options: Options | None,
) -> Operation:
    source = context.command_source(source_name, TuoqiangSource)
    _check_size(context, given, "meters")
    jobs = [
        _meter_job(Target(source, new.medium, new.collector_number, new.address), True, new.model)
        for new in dict.fromkeys(validated(RootModel[list[NewMeter]], given, "meters").root)
    ]
    return await _submit(context, "meterAdd", Scope.OPERATE, jobs, key, options)


async def remove_meters(
    context: Context,
    ids: Sequence[str],
    key: str | None,
    options: Options | None,
    collector: str | None = None,
) -> Operation:
    meters = list({meter.id: meter for meter in meters_named(context, ids).values()}.values())
    if collector is not None:
        validated(RootModel[CollectorNumber], collector, "collectorNumber")
        meters = [replace(meter, collector=collector) for meter in meters]
    jobs = [_meter_job(meter, False, exactly=collector is not None) for meter in meters]
    leaving = [one for one in meters if len(one.source.places.listed_under(one.hardware)) < 2]
    return await _submit(context, "meterRemove", Scope.ADMIN, jobs, key, options, leaving)


async def move_meter(
    context: Context,
    id: str,
    collector: str,
    model: str | None,
    key: str | None,
    options: Options | None,
) -> Operation:
    meter = meter_named(context, id)
    validated(RootModel[CollectorNumber], collector, "collectorNumber")
    validated(RootModel[Model | None], model, "model")

    async def plan() -> list[Job]:
        await meter.source.places.look_again(meter.medium)
        before = meter.source.places.listed_under(meter.hardware) or [meter.collector]
        # Even with nothing to leave just now, it may have been moved before its turn comes.
        others = [number for number in before if number != collector] or [collector]
        removals = (_meter_job(replace(meter, collector=number), False) for number in others)
        return [
            _meter_job(replace(meter, collector=collector), True, model),
            *(replace(job, input=job.input | {"keeps": collector}) for job in removals),
        ]

    given = {"meter_id": id, "collector_number": collector, "model": model}
    command = Command(kind="meterCollectorSet", scope=Scope.ADMIN, input=given, plan=plan)
    return await submit(context, command, key, options)


def _meters_behind(source: TuoqiangSource, collectors: set[str]) -> list[Target]:
    """From what is stored, since the vendor may be down, or not have been asked yet."""
    return [
        Target(source, Medium(medium), known.place[0], address)
        for key, known in source.known_devices.by_mark.items()
        if collectors.issuperset(known.place)
        for medium, _, address in [key.partition("/")]
    ]


def _check_size(context: Context, items: Sequence[object], argument: str) -> None:
    context.check_targets(items, argument)
    if not items:
        raise Refusal.of(UserErrorCode.INVALID, "Give at least one.", argument)


def _collector_job(source: TuoqiangSource, number: str, *, add: bool) -> Job:
    id = make_id(Collector.kind, source.name, number)
    given = {"add": add, "medium": None, "collector": number}
    return Job(source.registry_driver, given, device_id=id, lane=id)


def _meter_job(meter: Target, add: bool, model: str | None = None, exactly: bool = False) -> Job:
    given = {
        "add": add,
        "medium": meter.medium,
        "collector": meter.collector,
        "address": meter.address,
        "model": model,
    } | ({"exactly": True} if exactly else {})
    return Job(meter.source.registry_driver, given, device_id=meter.id, lane=meter.lane("changes"))


async def _submit(
    context: Context,
    kind: str,
    scope: Scope,
    jobs: list[Job],
    key: str | None,
    options: Options | None,
    leaving: Sequence[Target] = (),
) -> Operation:
    warnings: list[str] = []

    async def plan() -> list[Job]:
        warnings.extend(await cautions.of_money_left(leaving))
        return jobs

    given = {"devices": [{"source": job.driver.source.name, **job.input} for job in jobs]}
    return await submit(
        context,
        Command(kind=kind, scope=scope, input=given, plan=plan, warnings=warnings),
        key,
        options,
    )
