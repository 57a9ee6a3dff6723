"""Commands to nodes, and setting a sensor's value. None is ever sent twice."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from connectors.episensor.models import NodeCommand, NodeDetail, SensorRecord
from connectors.errors import Rejected
from resolvers.episensor import obstacles
from resolvers.episensor.drivers.workflow import NOT_MODIFIED, RadioWorkflow, refused, unknowable
from resolvers.episensor.results import (
    ReadBack,
    all_match,
    differs,
    not_applied,
    succeeded,
)
from resolvers.episensor.sync import Flag
from resolvers.operations import Report, Task

EVENT_STATUS_SENSORS = (26, 27)
SWITCH_SENSORS = (71, 72, 73, 74, 359)
POLLS_FOR_A_REPORT = 6


@dataclass(frozen=True, slots=True)
class _Effect:
    """What can be read of a command's effect."""

    values: list[ReadBack]
    reported_at: str | None = None
    """For an effect that shows in sensors' reports: the times of those."""
    decisive: bool = True
    """Whether another value means failure. A register moves on, and a constant never shows."""


class CommandDriver(RadioWorkflow):
    name = "commands"

    async def post(self, task: Task) -> Report:
        serial, client = task.input["node"], self.source.client
        record = await self.beforehand(partial(self.read_target, task))
        if isinstance(record, NodeDetail):
            command = NodeCommand(task.input["command"])
            found = obstacles.to_command(record, command)
            send = partial(client.command_node, serial, command)
        else:
            found = obstacles.to_value(record, serial)
            send = partial(client.set_value, serial, record.number, task.input["value"])
        if found:
            return refused(found)
        before = await self.beforehand(partial(self._effect, task, record))
        task.state |= {
            "was_otherwise": differs(before.values),
            "reported_at": before.reported_at,
            "gateway_started_at": await self.beforehand(partial(self._boot, task.starts_at)),
        }
        status = await send()
        if status != NOT_MODIFIED:
            await self.queued(task)
        return self.accepted(task, status)

    async def judge(
        self, task: Task, record: NodeDetail | SensorRecord, flag: Flag, settled: bool
    ) -> Report:
        state = task.state
        accepted = "receipt" in state
        if not accepted and (task.status.done or not state.get("was_otherwise")):
            return unknowable("Its reply was lost, and nothing shows whether it was carried out.")
        if not flag.in_sync or not (accepted or settled):
            return self.waiting()
        effect = await self._effect(task, record)
        values = effect.values
        if task.status.done and values and flag.posted_at > (task.last_sent_at or 0):
            return unknowable("A later command has replaced its effect, if it had one.", values)
        if all_match(values):
            return succeeded(values)

        if values and self._may_still_show(task):
            return self.waiting(values, "It is in sync, and the effect does not show yet.")
        if not accepted:
            return unknowable("Its reply was lost, and its effect does not show.", values)
        if differs(values) and effect.decisive:
            if effect.reported_at is not None and effect.reported_at == state["reported_at"]:
                return unknowable("It is in sync again, and has not reported since.", values)
            return not_applied(values)
        if await self._boot(self.now()) != state["gateway_started_at"]:
            return unknowable(
                "The sensor gateway restarted, and may have lost the command.", values
            )
        return succeeded(values)

    def _may_still_show(self, task: Task) -> bool:
        """A node acknowledges first, and reports afterwards."""
        since: float = task.state.setdefault("in_sync_at", self.now())
        patience = self.settle_seconds + POLLS_FOR_A_REPORT * min(
            self.source.settings.poll_seconds, 5
        )
        return self.now() < min(since + patience, task.deadline)

    async def _effect(self, task: Task, record: NodeDetail | SensorRecord) -> _Effect:
        if isinstance(record, SensorRecord):
            return _Effect(
                [ReadBack("value", float(task.input["value"]), _value(record))],
                str(record.last_data_at),
                record.number in SWITCH_SENSORS,
            )
        command = NodeCommand(task.input["command"])
        if command in (NodeCommand.EXPORT_ALL, NodeCommand.EXPORT_NONE):
            wanted = command is NodeCommand.EXPORT_ALL
            return _Effect([ReadBack("exportEnabled", wanted, record.exports)])
        if command is not NodeCommand.OPT_OUT:
            return _Effect([])
        statuses = []
        for number in EVENT_STATUS_SENSORS:
            with suppress(Rejected):
                statuses.append(await self.source.client.sensor(record.serial, number))
        statuses = [one for one in statuses if one.last_value is not None]
        return _Effect(
            [ReadBack(f"eventStatus{one.number}", 0.0, _value(one)) for one in statuses],
            " ".join(str(one.last_data_at) for one in statuses if one.last_value),
        )

    async def _boot(self, since: float) -> str | None:
        """When the gateway started. Its queue is in memory, and an empty queue is "in sync"."""
        with suppress(Rejected):
            roster = await self.feeds.gateway.refresh(since=since)
            return str(roster.devices[0].record.started_at)
        return None


def _value(sensor: SensorRecord) -> float | None:
    return None if sensor.last_value is None else float(sensor.last_value)
