"""Carries deletions and analyses to TOA4. Both are safe to send twice."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from connectors.errors import Rejected, ServerFault, SourceError
from connectors.store import Transaction
from connectors.toa4.client import NotUnderstood
from connectors.toa4.messages import read_deletion
from connectors.toa4.models import Dataset, Deletion, EquipmentKey
from resolvers.operations import NEVER, Driver, Failure, FailureCode, Report, Reports, Status, Task
from resolvers.toa4.archive import Access
from resolvers.toa4.exports import Exports
from resolvers.toa4.numbering import Numbering
from resolvers.toa4.results import OilAnalysisReport

FAULTS_TO_GIVE_UP = 5
ONE_LOOK_SECONDS = 10
"""For this long, one export of the equipment serves all the parts of a deletion."""


class Toa4Driver(Driver[Access]):
    deadline_seconds = 600

    def __init__(self, source: Access, exports: Exports) -> None:
        super().__init__(source)
        self.exports = exports

    def resend_is_safe(self, task: Task) -> bool:
        return True

    async def keeps_failing(self, task: Task, error: SourceError) -> bool:
        """Whether TOA4 fails on this request, and not on all. Then later commands need not wait."""
        if error.status != 500:
            return False
        task.state["faults"] = task.state.get("faults", 0) + 1
        with suppress(SourceError):
            if task.state["faults"] >= FAULTS_TO_GIVE_UP:
                await self.exports.equipment.refresh()
                return True
        return False


class DeletionDriver(Toa4Driver):
    name = "deletion"
    _last_look: tuple[str | None, float] = (None, 0)

    def __init__(self, source: Access, exports: Exports, numbering: Numbering) -> None:
        super().__init__(source, exports)
        self._numbering = numbering

    async def look_ahead(self, tasks: Sequence[Task]) -> Reports:
        """It may have been renumbered, and its old numbers may be another item's by now."""
        (task,) = tasks
        register, (parent, at) = self.exports.equipment.peek(), self._last_look
        if register is None or parent != task.parent_key or self.now() > at + ONE_LOOK_SECONDS:
            self._numbering.doubt()
            try:
                register = await self.exports.equipment.refresh()
            except SourceError as error:
                return {task: error} if error.transient else {}
            if outage := self._numbering.outage:
                return {task: outage}
            self._last_look = task.parent_key, self.now()
        if item := register.by_id.get(register.source.lasting_id(task.device_id or "")):
            if problem := danger(item.present_key):
                return {task: Report.failed(FailureCode.REJECTED, problem)}
            task.state["equipment"] = item.present_key._asdict()
        elif _key_of(task) in (other.present_key for other in register.devices):
            return {task: _deletion("Not found", is_gone=bool(task.sends))}
        return {}

    async def prepare(
        self, transaction: Transaction, tasks: Sequence[Task]
    ) -> Mapping[Task, Report]:
        for guard in self.exports.guards:
            await guard.expect_removals(transaction)
        return {}

    async def send(self, tasks: Sequence[Task]) -> Reports:
        (task,) = tasks
        dataset, is_resend = Dataset(task.input["dataset"]), task.sends > 1
        key = _key_of(task)
        try:
            said = await self.source.client.delete(dataset, key)
            outcome = read_deletion(said)
        except (Rejected, NotUnderstood, ServerFault) as error:
            if isinstance(error, Rejected) and not is_resend:
                raise
            if isinstance(error, ServerFault) and not await self.keeps_failing(task, error):
                raise
            said, outcome = error.reason, Deletion.UNCLEAR
        finally:
            await self.exports.changed(unannounced=True)
        if outcome is Deletion.UNCLEAR:
            task.state["said"] = said
            return {task: Report(Status.ACCEPTED, said, wait=0)}
        return {task: _deletion(said, is_gone=outcome is Deletion.DONE or is_resend)}

    async def ask(self, tasks: Sequence[Task]) -> Reports:
        reports = {}
        for task in (task for task in tasks if "said" in task.state and not task.status.done):
            is_gone = await self._is_gone(Dataset(task.input["dataset"]), task.device_id or "")
            reports[task] = _deletion(task.state["said"], is_gone=is_gone)
        return reports

    async def _is_gone(self, dataset: Dataset, equipment_id: str) -> bool:
        """The manual does not give the words for success, so any others are checked."""
        register = await self.exports.equipment.refresh()
        if dataset is Dataset.EQUIPMENT:
            return equipment_id not in register.by_id
        return not (await self.exports.archive.refresh()).index.of(equipment_id)


def _key_of(task: Task) -> EquipmentKey:
    return EquipmentKey(**task.state.get("equipment") or task.input["equipment"])


def danger(item: EquipmentKey) -> str | None:
    """Why this item must not be deleted by its numbers."""
    if any("*" in part for part in item):
        return "Its type or number holds a *, which TOA4 could take for a wildcard."
    if not item.apparatus_type.strip() or not "".join(item[1:]).strip():
        return "It needs a type and a number to be deleted."
    return None


def _deletion(said: str, *, is_gone: bool) -> Report:
    if is_gone:
        return Report(Status.SUCCEEDED, vendor_status=said)
    return Report.failed(
        FailureCode.REJECTED, f"TOA4 did not delete it: {said}", vendor_status=said
    )


class AnalysisDriver(Toa4Driver):
    name = "analysis"

    async def send(self, tasks: Sequence[Task]) -> Reports:
        (task,) = tasks
        try:
            analysis = await self.source.client.analyze(only_new=task.input["only_new"])
        except NotUnderstood as fault:
            message = f"The reply does not say what was analyzed: {fault.reason}."
            return {task: Report.uncertain(message, wait=NEVER)}
        except ServerFault as fault:
            if not await self.keeps_failing(task, fault):
                raise
            message = f"It failed {task.state['faults']} times. {fault}"
            return {task: Report.uncertain(message, wait=NEVER)}
        finally:
            await self.exports.changed(unannounced=True)
        result = OilAnalysisReport(analysis.records, analysis.equipment_skipped)
        status, error = Status.SUCCEEDED, None
        if skipped := analysis.equipment_skipped:
            # After a lost reply, the count leaves out what the first request analyzed.
            some = analysis.records or task.sends > 1
            status = Status.PARTIALLY_SUCCEEDED if some else Status.FAILED
            message = f"The samples of {skipped} items were not analyzed: set a valid `normName`."
            error = Failure(FailureCode.INCOMPLETE, message)
        return {task: Report(status, analysis.summary, error, result)}
