"""TOA4's RPC commands."""

import csv
import io
import time
from base64 import b64encode
from collections.abc import Callable, Iterable
from email.utils import formatdate
from functools import partial

from aiohttp import web

from connectors.simulation import Simulator
from connectors.toa4.simulator import analysis, exports
from connectors.toa4.simulator.pdf import pdf_of
from connectors.toa4.simulator.state import Cells, Database, Item, RowRejected

_EXPORTS = {
    "export_eqp": exports.equipment,
    "export_eqp_key": exports.keys,
    "list_tanks": exports.tanks,
    "export_test_data": exports.samples,
    "results": exports.results,
    "monitor_results": exports.monitor_results,
}


class Toa4Simulator(Simulator):
    username = "lab-rpc"
    password = "simulated-lab-password"
    tick_seconds = 30

    def __init__(self, items: Iterable[Item] = ()) -> None:
        super().__init__()
        self.database = Database(items)

    def source_table(self) -> dict[str, object]:
        return {
            "vendor": "toa4",
            "url": self.url,
            "username": self.username,
            "password": self.password,
        }

    def routes(self) -> list[web.RouteDef]:
        async def null(_request: web.Request) -> web.Response:
            return web.Response(text="okay")

        return [web.get("/toa/null", null), web.route("*", "/toa/rpc/{command:.+}", self._rpc)]

    async def _rpc(self, request: web.Request) -> web.Response:
        login = b64encode(f"{self.username}:{self.password}".encode()).decode()
        if request.headers.get("Authorization") != f"Basic {login}":
            raise web.HTTPUnauthorized(text="Unauthorized")
        command, query = request.match_info["command"], dict(request.query)
        reply = self._read(command, query)
        if reply is None and request.method == "POST":
            body = (await request.read()).decode(request.charset or "iso-8859-1")
            reply = web.Response(text=self._write(command, query, body))
        if reply is None:
            raise web.HTTPNotFound
        reply.headers["Date"] = formatdate(self.database.now(), usegmt=True)
        return reply

    def _read(self, command: str, query: Cells) -> web.Response | None:
        if export := _EXPORTS.get(command):
            table = _csv(list(export(self.database, query)))
            return web.Response(text=table, content_type="text/csv")
        match command:
            case "welcome":
                return web.Response(
                    text=f"Welcome '{self.username}'. You are using the 'DEMO' database."
                )
            case "timestamp":
                now = time.gmtime(self.database.now())
                return web.Response(text=time.strftime(exports.STAMP, now))
            case "export_norms":
                return web.Response(text=analysis.norms_file(), content_type="text/csv")
            case "report/all_tests":
                item = self.database.find(query)
                tank = item.tank(query.get("tank", "")) if item else None
                if item is None or tank is None or not tank.samples:
                    return web.Response(text="No test data" if item else "Equipment not found")
                return _report("Oil analysis report", item.identity | tank.in_order()[-1])
            case "report/monitor_status":
                points = self.database.monitor_data.get(query.get("monitor_id", ""))
                if not points:
                    return web.Response(text="Monitor not found")
                return _report("Monitor status report", points[max(points)])
        return None

    def _write(self, command: str, query: Cells, body: str) -> str:
        database = self.database
        match command.split("_", 1):
            case ["append" | "update" | "write" as mode, "eqp"]:
                new, rejected = _import(body, partial(database.put_equipment, mode=mode))
                return f"appended: {sum(new)} updated: {new.count(False)}\n{rejected}"
            case ["append" | "update" | "write" as mode, "test_data"]:
                before = database.tanks_created
                new, rejected = _import(body, partial(database.put_sample, mode=mode))
                return f"tanks: {database.tanks_created - before} records: {len(new)}\n{rejected}"
            case ["append", "monitor_data"]:
                new, rejected = _import(body, self.take_monitor_data)
                return f"records: {len(new)}\n{rejected}"
            case ["delete", "eqp" | "test_data" as what]:
                return self._delete(what, query)
            case ["analyze", "new" | "unreviewed" as which]:
                return self.analyze(only_new=which == "new")
        raise web.HTTPNotFound

    def _delete(self, what: str, query: Cells) -> str:
        if any("*" in value for value in query.values()):
            return "Wildcards are not allowed"
        if (item := self.database.find(query)) is None:
            return "Not found"
        if what == "eqp":
            self.database.remove(item)
        for tank in item.tanks:
            tank.samples.clear()
        return "Deleted"

    def take_monitor_data(self, row: Cells) -> bool:
        point = self.database.put_monitor_data(row)
        analysis.analyze(point, "TRN_STANDARD")
        return True

    def analyze(self, *, only_new: bool) -> str:
        records, skipped = 0, set()
        for item in self.database.items:
            for tank in item.tanks:
                for sample in tank.samples:
                    if sample.get("otstatus") == "REVIEWED" or (only_new and "norm_used" in sample):
                        continue
                    if (norm := item.cells.get("norm_name", "")) not in analysis.NORMS:
                        skipped.add(item)
                        continue
                    analysis.analyze(sample, norm)
                    tank.changed_at = self.database.now()
                    records += 1
        if not only_new:
            return f"{records} records analyzed"
        return f"{records} records processed, {len(skipped)} equipment items have no valid norm"


def _import(body: str, put: Callable[[Cells], bool]) -> tuple[list[bool], str]:
    """For each row that was taken, whether it was new; and the others as CSV."""
    new, rejected = [], []
    reader = csv.DictReader(io.StringIO(body, newline=""))
    for row in reader:
        try:
            new.append(put(row))
        except RowRejected as reason:
            rejected.append([str(reason), *row.values()])
    if not rejected:
        return new, ""
    # The manual's example has a space after each comma of a rejected row.
    lines = [",".join(["import_error", *(reader.fieldnames or ())])]
    lines += (", ".join(map(_quoted, cells)) for cells in rejected)
    return new, "\n".join(lines) + "\n"


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if set(cell) & set(',"\r\n') else cell


def _csv(rows: list[Cells]) -> str:
    """Columns that have no values are left out."""
    names = dict.fromkeys(("equipnum", "serialnum", "apprtype"))
    names |= dict.fromkeys(name for row in rows for name, cell in row.items() if cell)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(names), extrasaction="ignore")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _report(title: str, cells: Cells) -> web.Response:
    lines = [
        f"{title} (simulated)",
        "",
        *(f"{name}: {cell}" for name, cell in cells.items() if cell),
    ]
    return web.Response(body=pdf_of(lines[:46]), content_type="application/pdf")
