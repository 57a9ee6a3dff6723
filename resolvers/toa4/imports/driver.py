"""Sends an import piece by piece, and accounts for every row."""

import asyncio
from collections.abc import Sequence

from connectors.errors import SourceError
from connectors.pacing import politely
from connectors.toa4.client import NotUnderstood
from connectors.toa4.models import Dataset, ImportMode, Receipt
from resolvers.intake import Row
from resolvers.operations import NEVER, Report, Reports, Status, Task, load_result
from resolvers.toa4.drivers import Toa4Driver
from resolvers.toa4.imports import receipts
from resolvers.toa4.imports.chunks import unpack
from resolvers.toa4.results import NO_LINE, ImportReport


class ImportDriver(Toa4Driver):
    """`state` has `next`, the chunk to send, and `answered`, the task's `sends` at the last answer.

    Any send beyond that count carried the next chunk, and may have been carried out.
    """

    name = "import"

    async def send(self, tasks: Sequence[Task]) -> Reports:
        (task,) = tasks
        assert task.payload is not None
        position, chunks = task.state.get("next", 0), task.payload["chunks"]
        is_resend = task.sends - task.state.get("answered", 0) > 1
        dataset, mode = Dataset(task.input["dataset"]), ImportMode(task.input["mode"])
        report = await asyncio.to_thread(_report_so_far, task)
        table, rows = await asyncio.to_thread(unpack, chunks[position])
        unclear = None
        try:
            receipt = await self.source.client.import_rows(dataset, mode, table)
        except SourceError as error:
            if isinstance(error, NotUnderstood) or await self.keeps_failing(task, error):
                receipt, unclear = Receipt(error.reason, 0, 0, []), error
            elif error.transient or is_resend or not position:
                raise
            else:
                return {task: report.conclusion(why_stopped=str(error))}
        finally:
            await self.exports.changed()

        try:
            await self._account(report, dataset, mode, rows, receipt, is_resend)
        except SourceError:
            if not unclear:
                return {task: Report(send_again=True)}
            report.unconfirmed += len(rows)
        task.state |= {"next": position + 1, "answered": task.sends, "faults": 0}
        if unclear and report.unconfirmed:  # An export does not show them either.
            return {task: report.conclusion(unclear.reason, why_stopped=f"{unclear}.")}
        if position + 1 == len(chunks):
            return {task: report.conclusion(receipt.summary)}
        more = Report(
            Status.RUNNING, result=report, progress=report.progress, send_again=True, wait=0
        )
        return {task: more}

    async def ask(self, tasks: Sequence[Task]) -> Reports:
        """Only past the deadline. TOA4 keeps no record of an import, so this is all we know."""
        reports = {}
        for task in tasks:
            if task.payload is None:
                reports[task] = Report(wait=NEVER)
                continue
            report = _report_so_far(task)
            if task.sends > task.state.get("answered", 0):
                chunk = task.payload["chunks"][task.state.get("next", 0)]
                report.unconfirmed += len((await asyncio.to_thread(unpack, chunk))[1])
            why = f"The deadline passed. {task.state.get('last_error', '')}"
            reports[task] = report.conclusion(why_stopped=why)
        return reports

    async def _account(
        self,
        report: ImportReport,
        dataset: Dataset,
        mode: ImportMode,
        rows: Sequence[Row],
        receipt: Receipt,
        is_resend: bool,
    ) -> None:
        reasons, strays = await asyncio.to_thread(receipts.match, rows, receipt.rejections)
        expected = max(len(rows) - len(receipt.rejections), 0)
        # A row that changed nothing may not be counted, as when it is sent twice.
        uncounted = [r for r in rows if r.line not in reasons] if receipt.records < expected else []
        # A row that marks its sample REVIEWED is rejected the second time, for its own effect.
        locked = [r for r in rows if is_resend and "review" in reasons.get(r.line, "").lower()]

        held = await self._held(dataset, [(uncounted, mode), (locked, ImportMode.WRITE)])
        taken = min(expected, max(receipt.records, len(held - reasons.keys())))
        report.accepted += taken + len(held & reasons.keys())
        report.unconfirmed += expected - taken
        report.tanks_created += receipt.tanks_created
        report.reject((line, reason) for line, reason in reasons.items() if line not in held)
        report.reject((NO_LINE, reason) for reason in strays)

    async def _held(
        self, dataset: Dataset, doubts: Sequence[tuple[Sequence[Row], ImportMode]]
    ) -> set[int]:
        """The lines of the rows that TOA4 is seen to hold."""
        if not any(rows for rows, _ in doubts):
            return set()
        try:
            stored = await receipts.read_back(self.exports, dataset)
        except SourceError as error:
            if error.transient:
                raise
            return set()
        return await asyncio.to_thread(
            lambda: {
                row.line
                for rows, mode in doubts
                for row in politely(rows)
                if any(receipts.shows(one, row.cells, mode) for one in stored(row.cells))
            }
        )


def _report_so_far(task: Task) -> ImportReport:
    if task.result is not None:
        report: ImportReport = load_result(task.result)
        return report
    report = ImportReport(task.input["rows"], from_file="file" in task.input)
    report.reject((task.payload or {}).get("skipped", ()))
    return report
