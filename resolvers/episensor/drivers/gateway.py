"""Commands to the gateway itself, confirmed by its status. None is ever sent twice."""

from connectors.episensor.models import GatewayCommand, GatewayStatus
from resolvers.episensor.drivers.workflow import Workflow, unknowable
from resolvers.episensor.results import (
    ReadBack,
    SensorCommandReport,
    all_match,
    differs,
    not_applied,
    succeeded,
)
from resolvers.operations import Report, Status, Task

POLLS_FOR_A_RESTART = 12
LOST = "Its reply was lost, and nothing shows whether it was carried out."


class GatewayDriver(Workflow):
    name = "gateway"

    async def post(self, task: Task) -> Report:
        command = GatewayCommand(task.input["command"])
        before = await self.beforehand(self._status)
        task.state |= {
            "was_otherwise": differs(_read_back(task, before)),
            "started_at": before.started_at and before.started_at.timestamp(),
        }
        try:
            status = await self.source.client.command_gateway(command, task.input["parameters"])
        finally:
            if command is GatewayCommand.RESTART:
                self.warming.expect_reboot()
        return self.accepted(task, status, at_once=command is not GatewayCommand.RESTART)

    async def look(self, task: Task) -> Report:
        accepted, settled = "receipt" in task.state, self.has_settled(task)
        if task.status.done:
            return unknowable("The sensor gateway showed no sign of it before the deadline.")
        status = await self._status()
        await self.feeds.gateway.evict(here=False)
        if task.input["command"] == GatewayCommand.RESTART:
            return self._judge_restart(task, status, accepted)
        values = _read_back(task, status)
        if all_match(values) and (accepted or task.state.get("was_otherwise")):
            return succeeded(values)
        if differs(values) and not settled:
            return self.waiting()
        if not accepted:
            return unknowable(LOST, values)
        interval = task.input["parameters"].get("interval")
        if differs(values) and interval and self.now() >= (task.last_sent_at or 0) + interval:
            return succeeded(values, "The deadline passed before it could be read back.")
        return not_applied(values) if differs(values) else succeeded(values)

    def _judge_restart(self, task: Task, status: GatewayStatus, accepted: bool) -> Report:
        """It restarts at once, so it may well hang up. Only a new start time proves anything."""
        before = task.state.get("started_at")
        if before is None or status.started_at is None:
            return succeeded([]) if accepted else unknowable(LOST)
        if status.started_at.timestamp() != before:
            note = f"It started again at {status.started_at:%Y-%m-%dT%H:%M:%SZ}."
            return Report(Status.SUCCEEDED, result=SensorCommandReport(confirmed=True, note=note))
        patience = self.settle_seconds + POLLS_FOR_A_RESTART * self.source.settings.poll_seconds
        if not accepted and self.now() > task.state.setdefault("up_at", self.now()) + patience:
            return unknowable("Its reply was lost, and the sensor gateway has not restarted yet.")
        return self.waiting()

    async def _status(self) -> GatewayStatus:
        return (await self.feeds.gateway.refresh()).devices[0].record


def _read_back(task: Task, status: GatewayStatus) -> list[ReadBack]:
    parameters = task.input["parameters"]
    if "interval" in parameters:
        return [ReadBack("joinAllowed", parameters["interval"] > 0, status.join_allowed)]
    return [ReadBack(name, value, getattr(status, name)) for name, value in parameters.items()]
