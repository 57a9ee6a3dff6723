"""`intertie import`: hands a file to a running gateway, and follows it to its end.

Rows and problems go to standard output, and everything else to standard error.
"""

import asyncio
import base64
import csv
import secrets
import sys
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Annotated, Any, Literal

import aiohttp
from cyclopts import Parameter, validators
from pydantic.alias_generators import to_snake

from connectors.toa4.models import ImportMode
from resolvers.intake import DateOrder, DecimalMark

POLL_SECONDS = 0.5
POLL_TRIES = 120
"""Enough to outlast a restart of the gateway."""

_MUTATIONS = {
    "samples": "oilSamplesImport",
    "equipment": "equipmentImport",
    "monitor-data": "oilMonitorDataImport",
}
_OPERATION = """id status done error { message } progress { total done }
    result { ... on ImportReport { accepted rejected { line reason } } }"""
_PREVIEW = """columns rowCount rows(first: $rows) { line cells } skipped { line message }
    detected { format encoding delimiter sheet dateOrder decimalMark }"""


class Exit(IntEnum):
    IMPORTED = 0
    INCOMPLETE = 1
    NOTHING_SENT = 2
    UNKNOWN = 3


@Parameter(name="*", negative=())
@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    source: Annotated[str | None, Parameter(help="Needed if there are several of TOA4.")] = None
    kind: Annotated[
        Literal["samples", "equipment", "monitor-data"], Parameter(help="What the file holds.")
    ] = "samples"
    mode: Annotated[ImportMode, Parameter(help="Only append overwrites nothing.")] = (
        ImportMode.APPEND
    )
    url: Annotated[str, Parameter(help="The gateway.", env_var="INTERTIE_URL")] = (
        "http://127.0.0.1:8000"
    )
    key: Annotated[
        str | None, Parameter(help="With the read and operate scopes.", env_var="INTERTIE_KEY")
    ] = field(default=None, repr=False)
    dry_run: Annotated[bool, Parameter(help="Show the rows as understood; send nothing.")] = False
    rows: Annotated[
        int, Parameter(help="How many a dry run shows.", validator=validators.Number(gte=0))
    ] = 20
    skip_bad_rows: Annotated[bool, Parameter(help="Import the rows that can be read.")] = False
    date_order: Annotated[DateOrder | None, Parameter(help="How to read 03/04/2026.")] = None
    decimal_mark: Annotated[DecimalMark | None, Parameter(help="How to read 1,234.")] = None
    encoding: Annotated[str | None, Parameter(help="A code page, such as cp1252.")] = None
    sheet: Annotated[str | None, Parameter(help="The sheet to read, in a workbook.")] = None
    idempotency_key: Annotated[
        str | None, Parameter(help="A repeat with the same key follows the first import.")
    ] = None


class _Stop(Exception):
    def __init__(self, message: str, code: Exit = Exit.NOTHING_SENT) -> None:
        super().__init__(message)
        self.code = code


async def import_file(path: Path, options: ImportOptions) -> Exit:
    async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=600)) as session:
        run = _Import(session, path, options)
        try:
            return await run.carry_out()
        except _Stop as stop:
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
        self._session, self._path, self._options = session, path, options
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
            raise _Stop("Nothing was sent.")
        for warning in payload["warnings"]:
            _tell(f"Warning: {warning}")
        if payload["preview"]:
            return self._show(payload["preview"])
        return self._sum_up(await self._follow(payload["operation"]))

    async def _submit(self) -> Any:
        options = self._options
        has_modes = options.kind != "monitor-data"
        if not has_modes and options.mode is not ImportMode.APPEND:
            raise _Stop("Monitor data can only be appended. Leave out --mode.")
        try:
            content = await asyncio.to_thread(self._path.read_bytes)
        except OSError as error:
            raise _Stop(f"Cannot read {self._path}: {error.strerror}.") from None
        document = f"""mutation($source: String!, $file: FileInput, $dry: Boolean!,
            $skip: Boolean!, $key: String, $rows: Int) {{
          {_MUTATIONS[options.kind]}(source: $source, file: $file, dryRun: $dry, skipBadRows: $skip,
              {f"mode: {options.mode.name}," if has_modes else ""} idempotencyKey: $key) {{
            userErrors {{ code field line message }} warnings
            preview {{ {_PREVIEW} }} operation {{ {_OPERATION} }} }} }}"""
        file = {
            "name": _printable(self._path.name),
            "content": base64.b64encode(content).decode(),
            "dateOrder": options.date_order,
            "decimalMark": options.decimal_mark,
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
        names = [source["name"] for source in sources if source["vendor"] == "TOA4"]
        if self._options.source or len(names) == 1:
            return self._options.source or str(names[0])
        choice = f"Choose one with --source: {', '.join(names)}."
        raise _Stop(choice if names else "The gateway has no TOA4 source for this key.")

    async def _follow(self, operation: Any) -> Any:
        document = f"query($id: ID!) {{ operation(id: $id) {{ {_OPERATION} }} }}"
        _tell(f"Operation {operation['id']}")
        shown, misses = None, 0
        while not operation["done"]:
            progress = operation["progress"]
            state = f"{progress['done']:,} of {progress['total']:,} rows"
            if (state := state if operation["result"] else "Waiting for TOA4") != shown:
                _tell(shown := state)
            await asyncio.sleep(POLL_SECONDS)
            try:
                operation, misses = await self._ask(document, id=operation["id"]), 0
            except _Stop as stop:
                if (misses := misses + 1) == POLL_TRIES:
                    raise _Stop(str(stop), Exit.UNKNOWN) from None
            if operation is None:
                raise _Stop("The gateway no longer knows this operation.", Exit.UNKNOWN)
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

    async def _ask(self, document: str, **variables: object) -> Any:
        """The answer's one root field."""
        url = self._options.url.rstrip("/").removesuffix("/graphql") + "/graphql"
        key = (self._options.key or "").strip()
        try:
            async with self._session.post(
                url,
                json={"query": document, "variables": variables},
                headers={"Authorization": f"Bearer {key}"} if key else {},
                allow_redirects=False,
            ) as reply:
                status, body = reply.status, await _json_or_none(reply)
        except (aiohttp.ClientConnectorError, ValueError):
            raise _Stop(f"Cannot connect to {url}. Is the gateway running? See --url.") from None
        except (aiohttp.ClientError, OSError):
            raise _Stop(f"{url} gave no answer.", Exit.UNKNOWN) from None
        if status == 401:
            raise _Stop("The gateway needs a valid key, in --key or INTERTIE_KEY.")
        if status == 413:
            raise _Stop("The file is over the gateway's size limit. Split it.")
        code = Exit.UNKNOWN if status >= 500 else Exit.NOTHING_SENT
        match body:
            case {"errors": [{"message": message} as error, *_]}:
                # An error within the payload can come after the command was stored.
                raise _Stop(message, Exit.UNKNOWN if len(error.get("path") or ()) > 1 else code)
            case {"data": {**data}} if data:
                return next(iter(data.values()))
        raise _Stop(f"{url} does not answer like a gateway (HTTP {status}). See --url.", code)


async def _json_or_none(reply: aiohttp.ClientResponse) -> object:
    try:
        return await reply.json(content_type=None)
    except ValueError:
        return None


def _printable(text: str) -> str:
    """A file's or a vendor's text must not drive the terminal, or break a line in two."""
    return "".join(char if char.isprintable() else " " for char in text)


def _tell(message: str) -> None:
    print(_printable(message), file=sys.stderr, flush=True)
