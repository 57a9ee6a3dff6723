"""Hands a file to a running gateway, and follows it to its end."""

import asyncio
import base64
import secrets
from functools import partial
from pathlib import Path
from typing import Any

import aiohttp

from gateway.importing import mapping, readings
from gateway.importing.asking import ask
from gateway.importing.exits import Exit, PageTooLarge, Stop
from gateway.importing.kinds import KINDS, READINGS, FileKind
from gateway.importing.options import ImportMode, ImportOptions
from gateway.importing.showing import (
    PREVIEW,
    in_flags,
    printable,
    show_problem,
    show_reading,
    show_rows,
    tell,
)

POLL_SECONDS = 0.5
POLL_TRIES = 120
"""Enough to outlast a restart of the gateway."""
_LARGEST_INT = 2**31 - 1


async def import_file(path: Path, options: ImportOptions) -> Exit:
    async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=600)) as session:
        run = _Import(session, path, options)
        try:
            return await run.carry_out()
        except Stop as stop:
            tell(f"intertie: {stop}")
            code = stop.code
        except asyncio.CancelledError:  # Ctrl+C
            code = Exit.UNKNOWN
        if not run.may_have_begun or code is Exit.NOTHING_SENT:
            return Exit.NOTHING_SENT
        if options.kind == READINGS:
            tell("It may still go on. To be sure, repeat it: that adds nothing twice.")
        else:
            tell(f"It may still go on. To follow it, repeat this with --idempotency-key {run.key}")
        return code


class _Import:
    def __init__(self, session: aiohttp.ClientSession, path: Path, options: ImportOptions) -> None:
        self._path, self._options = path, options
        self._ask = partial(ask, session, options)
        self.key = options.idempotency_key or secrets.token_hex(8)
        self.may_have_begun = False

    @property
    def _kind(self) -> FileKind:
        return KINDS[self._options.kind]

    @property
    def _operation(self) -> str:
        return f"""id status done error {{ message }} progress {{ total done }}
            result {{ {self._kind.result} }}"""

    async def carry_out(self) -> Exit:
        reading = mapping.combined(self._options)
        payload = await self._submit(reading)
        if preview := payload["preview"]:
            show_reading(preview)
        for warning in payload["warnings"]:
            tell(f"Warning: {in_flags(warning)}")
        for error in payload["userErrors"]:
            show_problem(self._path, error["line"], in_flags(error["message"]))
        if payload["userErrors"]:
            raise Stop("Nothing was sent.")
        if path := self._options.save_mapping:
            tell(await asyncio.to_thread(mapping.save, reading, path))
        if self._options.kind == READINGS and not self._options.dry_run:
            return readings.sum_up(self._path, payload)
        if preview:
            show_rows(self._path, preview)
            return Exit.INCOMPLETE if preview["skipped"] else Exit.IMPORTED
        return self._sum_up(await self._follow(payload["operation"]))

    async def _submit(self, reading: mapping.Mapping) -> Any:
        options = self._options
        try:
            content = await asyncio.to_thread(self._path.read_bytes)
        except OSError as error:
            raise Stop(f"Cannot read {self._path}: {error.strerror}.") from None
        if options.kind == READINGS:
            document, variables = readings.DOCUMENT, readings.variables_of(options)
        else:
            document = self._command()
            variables = {"source": await self._source(), "key": self.key}
        file = {"name": printable(self._path.name), "content": base64.b64encode(content).decode()}
        target = variables.get("source", "its channel")
        tell(f"Reading {self._path} ({len(content):,} bytes) for {target}")
        self.may_have_begun = not options.dry_run
        send = partial(
            self._ask,
            document,
            **variables,
            file=file | reading,
            dry=options.dry_run,
            skip=options.skip_bad_rows,
        )
        try:
            return await send(rows=min(options.rows, _LARGEST_INT) if options.dry_run else 0)
        except PageTooLarge as limit:
            tell(f"--rows is {options.rows:,}, and this gateway shows {limit.maximum:,} at most.")
            return await send(rows=limit.maximum)

    def _command(self) -> str:
        options = self._options
        if options.channel or options.time_zone:
            raise Stop("--channel and --time-zone are for --kind readings.")
        arguments = "" if self._kind.appends_only else f"mode: {options.mode.name}"
        if self._kind.appends_only and options.mode is not ImportMode.APPEND:
            raise Stop(f"{self._kind.appends_only} Leave out --mode.")
        if self._kind.previews_refusals:
            arguments += " previewIfRefused: true"
        return f"""mutation($source: String!, $file: FileInput, $dry: Boolean!,
            $skip: Boolean!, $key: String, $rows: Int) {{
          {self._kind.mutation}(source: $source, file: $file, dryRun: $dry, skipBadRows: $skip,
              idempotencyKey: $key {arguments}) {{
            userErrors {{ line message }} warnings
            preview {{ {PREVIEW} }} operation {{ {self._operation} }} }} }}"""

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
        tell(f"Operation {operation['id']}")
        shown, misses = None, 0
        while not operation["done"]:
            progress = operation["progress"]
            state = f"{progress['done']:,} of {progress['total']:,} rows"
            if (
                state := state if operation["result"] else f"Waiting for {self._kind.vendor}"
            ) != shown:
                tell(shown := state)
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
            show_problem(self._path, row["line"], in_flags(row["reason"]))
        if status == "SUCCEEDED":
            tell(f"{status}. {operation['progress']['total']:,} rows imported.")
            return Exit.IMPORTED
        tell(f"{status}. {(operation['error'] or {}).get('message', '')}")
        return Exit.UNKNOWN if status == "UNCERTAIN" else Exit.INCOMPLETE
