"""Reads of all meters at a set interval, for a source that opts in."""

import math
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

from resolvers.access import Caller, Scope
from resolvers.context import Context
from resolvers.operations import Command, Job, submit

if TYPE_CHECKING:
    from resolvers.tuoqiang.source import TuoqiangSource

SCHEDULE = Caller("scheduled reads", frozenset({Scope.OPERATE}))


@dataclass(frozen=True, slots=True)
class _Options:
    expires_in_seconds: int
    wait_seconds: None = None


class Schedule:
    def __init__(self, source: "TuoqiangSource") -> None:
        self._source = source
        self._last_key = ""

    async def read_if_due(self) -> None:
        """Each round has one idempotency key, so a restart or another replica cannot repeat it."""
        source = self._source
        if (every := source.settings.read_every_seconds) is None:
            return
        key = f"{source.name} {time.time() // every * every:.0f}"
        if key == self._last_key:
            return
        jobs = [
            job
            for feed in source.meters.values()
            for meter in (await feed.load()).devices
            if meter.online is not False
            and (job := source.read_driver.job(meter.target, source.settings.read_quantities))
        ]

        async def plan() -> list[Job]:
            return jobs

        if jobs:
            command = Command(
                kind="meterRead", scope=Scope.OPERATE, input={"round": key}, plan=plan
            )
            # A round ends before the next begins, so that none piles up during an outage.
            life = min(math.ceil(every), source.read_driver.deadline_seconds)
            await submit(Context(source.hub, SCHEDULE), command, key, _Options(life))
        self._last_key = key
