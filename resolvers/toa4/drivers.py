"""Carries deletions and analyses to TOA4. Both are safe to send twice."""

from collections.abc import Sequence

from connectors.errors import Rejected, SourceError
from connectors.toa4.messages import read_deletion
from connectors.toa4.models import Dataset, Deletion, EquipmentKey
from resolvers.operations import Driver, Failure, FailureCode, Report, Reports, Status, Task
from resolvers.toa4.archive import Access
from resolvers.toa4.exports import Exports
from resolvers.toa4.results import OilAnalysisReport


class Toa4Driver(Driver[Access]):
    deadline_seconds = 600

    def __init__(self, source: Access, exports: Exports) -> None:
        super().__init__(source)
        self.exports = exports

    def resend_is_safe(self, task: Task) -> bool:
        return True


class DeletionDriver(Toa4Driver):
    name = "deletion"

    async def send(self, tasks: Sequence[Task]) -> Reports:
        (task,) = tasks
        dataset, is_resend = Dataset(task.input["dataset"]), task.sends > 1
        key = EquipmentKey(**task.input["equipment"])
        try:
            said = await self.source.client.delete(dataset, key)
            outcome = read_deletion(said)
        except Rejected as error:
            if not is_resend:
                raise
            said, outcome = error.reason, Deletion.UNCLEAR
        finally:
            await self.exports.changed(unannounced=True)

        if outcome is Deletion.UNCLEAR:
            try:
                is_gone = await self._is_gone(dataset, task.device_id or "")
            except SourceError:
                return {task: Report(vendor_status=said, send_again=True)}
        else:
            is_gone = outcome is Deletion.DONE or is_resend
        if is_gone:
            return {task: Report(Status.SUCCEEDED, vendor_status=said)}
        message = f"TOA4 did not delete it: {said}"
        return {task: Report.failed(FailureCode.REJECTED, message, vendor_status=said)}

    async def _is_gone(self, dataset: Dataset, equipment_id: str) -> bool:
        """The manual does not give the words for success, so any others are checked."""
        register = await self.exports.equipment.refresh()
        if dataset is Dataset.EQUIPMENT:
            return equipment_id not in register.by_id
        return not (await self.exports.archive.refresh()).index.of(equipment_id)


class AnalysisDriver(Toa4Driver):
    name = "analysis"

    async def send(self, tasks: Sequence[Task]) -> Reports:
        (task,) = tasks
        try:
            analysis = await self.source.client.analyze(only_new=task.input["only_new"])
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
