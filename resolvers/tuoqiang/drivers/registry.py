"""Adds and removes collectors and meters. The vendor answers these at once."""

from collections.abc import Hashable, Mapping, Sequence

from connectors.errors import SourceError
from connectors.store import Transaction
from connectors.tuoqiang.models import Word
from connectors.tuoqiang.quantities import Medium
from resolvers.operations import Driver, FailureCode, Report, Reports, Status, Task
from resolvers.services.feed import Feed
from resolvers.services.list_guard import ListGuard
from resolvers.tuoqiang.devices import Collectors, Meters
from resolvers.tuoqiang.drivers.orders import Access
from resolvers.tuoqiang.hardware import Hardware, collector_of
from resolvers.tuoqiang.results import RegistrationReceipt
from resolvers.tuoqiang.whereabouts import Whereabouts


class RegistryDriver(Driver[Access]):
    name = "registry"
    deadline_seconds = 600
    send_batch = 250
    skips_after_failure = True

    def __init__(
        self,
        source: Access,
        collectors: Feed[Collectors],
        meters: Mapping[Medium, Feed[Meters]],
        guards: Sequence[ListGuard],
        places: Whereabouts,
    ) -> None:
        super().__init__(source)
        self._collectors = collectors
        self._meters = meters
        self._guards = guards
        self._places = places

    def merge_key(self, task: Task) -> Hashable:
        return task.input["medium"], task.input["add"]

    def resend_is_safe(self, task: Task) -> bool:
        return True

    async def look_ahead(self, tasks: Sequence[Task]) -> Reports:
        """A meter is removed from the collector that it has by now. Of several, that is the one
        which it had first, unless a later id of the meter names another."""
        removals = [task for task in tasks if _is_from_wherever(task) and not task.sends]
        reports: dict[Task, Report | SourceError] = {}
        for medium in {Hardware.of(task).medium for task in removals}:
            try:
                await self._meters[medium].refresh()
            except SourceError as error:
                reports |= {task: error for task in removals if "keeps" in task.input}
        for task in (task for task in removals if task not in reports):
            named, meter = task.input["collector"], Hardware.of(task)
            listed = self._places.listed_under(meter) or [named]
            if not (numbers := [one for one in listed if one != task.input.get("keeps")]):
                reports[task] = Report(Status.SUCCEEDED)  # It is a move's, with nothing to leave.
                continue
            is_own_id = self._places.first_id(meter, named) == self._places.id_of(meter, named)
            task.state["collector"] = numbers[0] if is_own_id or named not in numbers else named
        return reports

    async def prepare(
        self, transaction: Transaction, tasks: Sequence[Task]
    ) -> Mapping[Task, Report]:
        await self._expect_removals(transaction, tasks)
        return {}

    async def send(self, tasks: Sequence[Task]) -> Reports:
        medium, add = _medium(tasks[0]), tasks[0].input["add"]
        devices = [task.input | {"collector": collector_of(task)} for task in tasks]
        answers = await self.source.client.register(medium, devices, add=add)
        if medium:  # The commands that follow must know where the meters are.
            await self._places.look_again(medium)
        by_device = {(one.collector, (one.address or "").upper()): one for one in answers}
        reports = {}
        for task in tasks:
            answer = by_device.get(_device(task))
            if answer is None:
                reports[task] = Report(send_again=True)
            elif answer.status == Word.SUCCESS:
                receipt = RegistrationReceipt(answer.model, answer.online) if add else None
                reports[task] = Report(Status.SUCCEEDED, answer.status, result=receipt)
            else:
                task.state["refusal"] = (
                    f"The vendor refused it ({answer.message or answer.status})."
                )
                # An earlier send, whose answer was lost, may be why this one is refused.
                reports[task] = (
                    Report(Status.ACCEPTED, answer.status, wait=0)
                    if task.sends > 1
                    else _refused(task)
                )
        return reports

    async def ask(self, tasks: Sequence[Task]) -> Reports:
        listed = {medium: await self._listed(medium) for medium in set(map(_medium, tasks))}
        reports = {}
        for task in tasks:
            # The lists do not show a meter's model.
            is_as_asked = (_device(task) in listed[_medium(task)]) == task.input["add"]
            if is_as_asked and not task.input.get("model"):
                reports[task] = Report(Status.SUCCEEDED)
            elif "refusal" in task.state and not is_as_asked:
                reports[task] = _refused(task)
        return reports

    async def settle(self, transaction: Transaction, tasks: Sequence[Task]) -> None:
        await self._expect_removals(transaction, tasks)
        await self._collectors.evict(within=transaction)
        for feed in self._meters.values():
            await feed.evict(within=transaction)

    async def _expect_removals(self, transaction: Transaction, tasks: Sequence[Task]) -> None:
        for guard in () if all(task.input["add"] for task in tasks) else self._guards:
            await guard.expect_removals(transaction)

    async def _listed(self, medium: Medium | None) -> set[tuple[str, str]]:
        if medium is None:
            return {(number, "") for number in (await self._collectors.refresh()).by_number}
        meters = (await self._meters[medium].refresh()).devices
        return {
            (number, meter.vendor_number.upper())
            for meter in meters
            for number in (
                meter.target.collector,
                *self._places.listed_under(meter.target.hardware),
            )
        }


def _medium(task: Task) -> Medium | None:
    return Medium(task.input["medium"]) if task.input["medium"] else None


def _device(task: Task) -> tuple[str, str]:
    return collector_of(task), task.input.get("address", "").upper()


def _refused(task: Task) -> Report:
    return Report.failed(FailureCode.REJECTED, task.state["refusal"], vendor_status=Word.FAIL.value)


def _is_from_wherever(task: Task) -> bool:
    return bool(task.input["medium"]) and not (task.input["add"] or task.input.get("exactly"))
