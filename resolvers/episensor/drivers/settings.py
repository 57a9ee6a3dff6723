"""Settings of nodes and sensors. Sending one twice does no harm."""

from collections.abc import Hashable
from functools import partial

from connectors.episensor.models import NodeDetail, SensorRecord
from connectors.episensor.properties import RELAY, SENSOR, Value, Values
from resolvers.episensor import obstacles
from resolvers.episensor.changes import spelled
from resolvers.episensor.drivers.workflow import NOT_MODIFIED, RadioWorkflow, refused, unknowable
from resolvers.episensor.results import ReadBack, differs, not_applied, succeeded
from resolvers.episensor.sync import Flag
from resolvers.operations import Report, Task

AT_THE_GATEWAY = {"export_id"}
MAYBE_AT_THE_GATEWAY = {"name", "description", "export_enabled", *AT_THE_GATEWAY}
"""The manual does not say that these stay on the gateway, so its receipt decides."""


def needs_a_look(number: int | None, values: Values) -> bool:
    """Whether only the target's record can say that it has these settings."""
    return number is None or any(SENSOR[name].group == RELAY for name in values)


class SettingsDriver(RadioWorkflow):
    name = "settings"

    def merge_key(self, task: Task) -> Hashable:
        return self.name

    def resend_is_safe(self, task: Task) -> bool:
        return True

    async def post(self, task: Task) -> Report:
        serial, number, values = task.input["node"], task.input["sensor"], task.input["changes"]
        client, record = self.source.client, None
        if needs_a_look(number, values):
            record = await self.beforehand(partial(self.read_target, task))
            if task.sends == 1 and (found := obstacles.to_settings(record, serial, values)):
                return refused(found)
        if isinstance(record, NodeDetail):
            status = await client.change_node(record, values)
        else:
            status = await client.change_sensor(serial, number, values)

        if status == NOT_MODIFIED:
            # The gateway may be comparing with a post of ours whose reply was lost.
            by_radio = task.sends > 1
        else:
            by_radio = status == 202 or not values.keys() <= MAYBE_AT_THE_GATEWAY
        by_radio = by_radio and not values.keys() <= AT_THE_GATEWAY
        if by_radio:
            await self.queued(task)
        else:
            await self.feeds.evict(serial)
            if status != NOT_MODIFIED:
                await self.sync.note_post(serial, number, task.last_sent_at or 0)
        return self.accepted(task, status, at_once=not by_radio)

    async def judge(
        self, task: Task, record: NodeDetail | SensorRecord, flag: Flag, settled: bool
    ) -> Report:
        wanted: Values = task.input["changes"]
        values = [ReadBack(spelled(name), wanted[name], _shown(record, name)) for name in wanted]
        receipt = task.state.get("receipt")
        if not flag.in_sync and not wanted.keys() <= AT_THE_GATEWAY:
            return self.waiting(values, "It is not in sync yet.")
        if not differs(values):
            if receipt is None and any(value.matches is None for value in values):
                return unknowable("Its reply was lost, and it cannot be read back.", values)
            return succeeded(values) if settled or receipt else self.waiting()
        if receipt == NOT_MODIFIED and task.sends == 1 and not task.status.done:
            # It was so already, until an earlier change that was still on its way arrived.
            return Report(send_again=True, wait=0)
        if not settled:
            return self.waiting()
        if task.status.done and flag.posted_at > (task.last_sent_at or 0):
            return unknowable("A later change has replaced it, if it was taken.", values)
        if receipt is None:
            return self.waiting()  # A post that got no reply may yet be on its way.
        return not_applied(values)


def _shown(record: NodeDetail | SensorRecord, name: str) -> Value | None:
    if isinstance(record, NodeDetail) and name == "export_enabled":
        return record.exports
    return record.values.get(name)
