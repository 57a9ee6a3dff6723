"""Hands a file to a running gateway, and follows it to its end.

Rows and problems go to standard output, and everything else to standard error.
"""

import asyncio
import base64
import csv
import secrets
import sys
from functools import partial
from pathlib import Path
from typing import Any

import aiohttp
from pydantic.alias_generators import to_snake

from gateway.importing.asking import ask
from gateway.importing.exits import Exit, Stop
from gateway.importing.kinds import KINDS
from gateway.importing.options import ImportMode, ImportOptions

POLL_SECONDS = 0.5
POLL_TRIES = 120
"""Enough to outlast a restart of the gateway."""

_PREVIEW = """columns rowCount rows(first: $rows) { line cells } skipped { line message }
    detected { format encoding delimiter sheet dateOrder decimalMark }"""


async def import_file(path: Path, options: ImportOptions) -> Exit:
    async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=600)) as session:
        run = _Import(session, path, options)
        try:
            return await run.carry_out()
        except Stop as stop:
            _tell(f"intertie: {stop}")
            code = stop.code
        except asyncio.CancelledError:  # Ctrl+C
            code = Exit.UNKNOWN
        if not run.may_have_begun or code is Exit.NOTHING_SENT:
            return Exit.NOTHING_SENT
        _tell(f"It may still go on. To follow it, repeat this with --idempotency-key {run.key}")
        return code


class _Import:
    def __init__(self, session: aiohttp.ClientSession, path: Path, options: ImportOptions) -> None:
        self._path, self._options = path, options
        self._kind = KINDS[options.kind]
        self._operation = f"""id status done error {{ message }} progress {{ total done }}
            result {{ {self._kind.result} }}"""
        self._ask = partial(ask, session, options)
        self.key = options.idempotency_key or secrets.token_hex(8)
        self.may_have_begun = False

    async def carry_out(self) -> Exit:
        payload = await self._submit()
        for error in payload["userErrors"]:
            option = to_snake((error["field"] or [""])[-1])
            settles = error["code"] == "AMBIGUOUS"
            hint = f" Here that is --{option.replace('_', '-')}." if settles else ""
            self._problem(error["line"], error["message"] + hint)
        if payload["userErrors"]:
            raise Stop("Nothing was sent.")
        for warning in payload["warnings"]:
            _tell(f"Warning: {warning}")
        if payload["preview"]:
            return self._show(payload["preview"])
        return self._sum_up(await self._follow(payload["operation"]))

    async def _submit(self) -> Any:
        options = self._options
        has_modes = not self._kind.appends_only
        if not has_modes and options.mode is not ImportMode.APPEND:
            raise Stop(f"{self._kind.appends_only} Leave out --mode.")
        try:
            content = await asyncio.to_thread(self._path.read_bytes)
        except OSError as error:
            raise Stop(f"Cannot read {self._path}: {error.strerror}.") from None
        document = f"""mutation($source: String!, $file: FileInput, $dry: Boolean!,
            $skip: Boolean!, $key: String, $rows: Int) {{
          {self._kind.mutation}(source: $source, file: $file, dryRun: $dry, skipBadRows: $skip,
              {f"mode: {options.mode.name}," if has_modes else ""} idempotencyKey: $key) {{
            userErrors {{ code field line message }} warnings
            preview {{ {_PREVIEW} }} operation {{ {self._operation} }} }} }}"""
        file = {
            "name": _printable(self._path.name),
            "content": base64.b64encode(content).decode(),
            "dateOrder": options.date_order.name if options.date_order else None,
            "decimalMark": options.decimal_mark.name if options.decimal_mark else None,
            "encoding": options.encoding,
            "sheet": options.sheet,
        }
        source = await self._source()
        _tell(f"Reading {self._path} ({len(content):,} bytes) for {source}")
        self.may_have_begun = not options.dry_run
        return await self._ask(
            document,
            source=source,
            file=file,
            dry=options.dry_run,
            skip=options.skip_bad_rows,
            key=self.key,
            rows=options.rows,
        )

    async def _source(self) -> str:
        """Asked even if one is named: a key that cannot follow the import must not begin it."""
        sources = await self._ask("{ sources { name vendor } }")
        names = [source["name"] for source in sources if source["vendor"] == self._kind.vendor]
        if self._options.source or len(names) == 1:
            return self._options.source or str(names[0])
        choice = f"Choose one with --source: {', '.join(names)}."
        raise Stop(
            choice if names else f"The gateway has no {self._kind.vendor} source for this key."
        )

    async def _follow(self, operation: Any) -> Any:
        document = f"query($id: ID!) {{ operation(id: $id) {{ {self._operation} }} }}"
        _tell(f"Operation {operation['id']}")
        shown, misses = None, 0
        while not operation["done"]:
            progress = operation["progress"]
            state = f"{progress['done']:,} of {progress['total']:,} rows"
            if (
                state := state if operation["result"] else f"Waiting for {self._kind.vendor}"
            ) != shown:
                _tell(shown := state)
            await asyncio.sleep(POLL_SECONDS)
            try:
                operation, misses = await self._ask(document, id=operation["id"]), 0
            except Stop as stop:
                if (misses := misses + 1) == POLL_TRIES:
                    raise Stop(str(stop), Exit.UNKNOWN) from None
            if operation is None:
                raise Stop("The gateway no longer knows this operation.", Exit.UNKNOWN)
        return operation

    def _sum_up(self, operation: Any) -> Exit:
        status, report = operation["status"], operation["result"] or {}
        for row in report.get("rejected", ()):
            self._problem(row["line"], row["reason"])
        if status == "SUCCEEDED":
            _tell(f"{status}. {operation['progress']['total']:,} rows imported.")
            return Exit.IMPORTED
        _tell(f"{status}. {(operation['error'] or {}).get('message', '')}")
        return Exit.UNKNOWN if status == "UNCERTAIN" else Exit.INCOMPLETE

    def _show(self, preview: Any) -> Exit:
        found = (f"{name} {value!r}" for name, value in preview["detected"].items() if value)
        _tell(f"Read with {', '.join(found)}")
        table = csv.writer(sys.stdout, lineterminator="\n")
        table.writerow(["line", *map(_printable, preview["columns"])])
        for row in preview["rows"]:
            table.writerow([row["line"], *(_printable(cell or "") for cell in row["cells"])])
        for error in preview["skipped"]:
            self._problem(error["line"], error["message"])
        _tell(f"Showing {len(preview['rows'])} of {preview['rowCount']:,} rows. Nothing was sent.")
        return Exit.INCOMPLETE if preview["skipped"] else Exit.IMPORTED

    def _problem(self, line: int | None, message: str) -> None:
        print(_printable(f"{self._path}{f':{line}' if line else ''}: {message}"))


def _printable(text: str) -> str:
    """A file's or a vendor's text must not drive the terminal, or break a line in two."""
    return "".join(char if char.isprintable() else " " for char in text)


def _tell(message: str) -> None:
    print(_printable(message), file=sys.stderr, flush=True)
