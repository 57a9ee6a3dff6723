import time

from resolvers.gauges.results import GaugeFill
from resolvers.operations import Driver, Report, Status


class FillDriver(Driver["GaugesSource"]):
    name = "fill"
    deadline_seconds = 60
    hears_at_once = True

    async def look_ahead(self, tasks):
        for task in tasks:
            task.state["left"] = task.deadline - time.time()

    async def send(self, tasks):
        (task,) = tasks
        assert task.exposed
        callback = self.source.hub.links.callback_url(self.source.name)
        given = task.input
        await self.source.client.fill(given["number"], task.key, given["litres"], callback)
        return {task: Report(Status.ACCEPTED)}

    async def hear(self, tasks):
        return {
            task: Report(Status.SUCCEEDED, result=GaugeFill(task.input["litres"])) for task in tasks
        }

    async def settle(self, transaction, tasks):
        await self.source.fills.put(transaction, {task.key: task.input["litres"] for task in tasks})
        self.source.gauges.evict_in(transaction)
