"""Carries settings to nodes, and confirms them by reading them back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from resolvers.operations import Driver, FailureCode, Report, Reports, Status, Task, result_type

if TYPE_CHECKING:
    from resolvers.episensor.source import EpiSensorSource  # noqa: F401

FIRST_LOOK_SECONDS = 2.0


@result_type
@dataclass(frozen=True, slots=True)
class SettingsReport:
    wanted: int
    reported: int | None


class SettingsDriver(Driver["EpiSensorSource"]):
    name = "settings"
    deadline_seconds = 3600
    skips_after_failure = True

    def resend_is_safe(self, task: Task) -> bool:
        return True

    async def send(self, tasks: Sequence[Task]) -> Reports:
        (task,) = tasks
        serial = task.input["node"]
        status = await self.source.client.set_reporting_interval(
            serial, task.input["sensor"], task.input["reporting_interval_minutes"]
        )
        await self.source.sensors.evict(serial)
        wait = min(FIRST_LOOK_SECONDS, self.source.settings.poll_seconds)
        return {task: Report(Status.ACCEPTED, vendor_status=str(status), wait=wait)}

    async def ask(self, tasks: Sequence[Task]) -> Reports:
        reports = {}
        for task in tasks:
            for sensor in await self.source.sensors.refresh(task.input["node"]):
                if sensor.id == task.target_id and sensor.in_sync:
                    result = SettingsReport(
                        task.input["reporting_interval_minutes"], sensor.reporting_interval_minutes
                    )
                    reports[task] = (
                        Report(Status.SUCCEEDED, result=result)
                        if result.wanted == result.reported
                        else Report.failed(
                            FailureCode.NOT_APPLIED, "The node kept another value.", result=result
                        )
                    )
        return reports
