"""Switches and settings, of which the gateway remembers the last that each meter took."""

from collections.abc import Sequence

from connectors.store import Transaction
from resolvers.operations import Report, Status, Task
from resolvers.tuoqiang.drivers.changes import ChangeDriver
from resolvers.tuoqiang.drivers.orders import Access
from resolvers.tuoqiang.last_set import LastSet
from resolvers.tuoqiang.whereabouts import Whereabouts


class SettingDriver(ChangeDriver):
    in_parallel = True

    def __init__(
        self, source: Access, notify_url: str | None, places: Whereabouts, last_set: LastSet
    ) -> None:
        super().__init__(source, notify_url, places)
        self._last_set = last_set

    async def settle(self, transaction: Transaction, tasks: Sequence[Task]) -> None:
        done = [task for task in tasks if task.status is Status.SUCCEEDED]
        await self._last_set.note(transaction, done, done=True)

    async def contradict(self, transaction: Transaction, task: Task, report: Report) -> None:
        await self._last_set.note(transaction, [task], done=report.status is Status.SUCCEEDED)
