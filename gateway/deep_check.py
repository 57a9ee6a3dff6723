"""`intertie check --deep`: tries a vendor's assumptions on one source, and records the replies."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from connectors.client import Client
from connectors.inspection import Inspection, Plain, Topic, recording
from connectors.inspection.findings import Finding, Verdict
from connectors.inspection.masking import Mask
from connectors.inspection.transport import ReadOnlyTransport
from connectors.settings import SourceSettings
from gateway.config import ConfigError
from resolvers.sources.source import source_class
from resolvers.vendors import Vendor

Reach = Callable[[Client[Any]], Awaitable[tuple[bool, str]]]
"""The plain check of a source."""


@dataclass(frozen=True, slots=True)
class DeepCheck:
    folder: Path | None = None
    """Where to record."""

    def prepare(self) -> None:
        """Before any vendor is called. Old files beside new ones would mislead."""
        if self.folder is None:
            return
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            is_empty = not any(self.folder.iterdir())
        except OSError as error:
            raise self._cannot_write(error) from None
        if not is_empty:
            raise ConfigError(f"{self.folder}: is not empty. Give --record a new folder.")

    async def run(
        self, name: str, vendor: Vendor, settings: SourceSettings, reach: Reach
    ) -> tuple[bool, str]:
        """Whether nothing is broken, and the source's own line with the findings under it."""
        module = f"resolvers.{vendor}.assumptions"
        assumptions = import_module(module) if find_spec(module) else None
        async with ReadOnlyTransport(name, settings) as transport:
            client = source_class(vendor).client_class(settings, transport)
            inspection = Inspection(transport)
            answers, line = await reach(client)
            if answers and assumptions:
                await assumptions.inspect(client, inspection)
            else:
                why = "This vendor has no deep checks." if answers else "The first one failed."
                inspection.untried(Topic.PATHS, "The other calls answer.", why)
        findings = inspection.findings
        if self.folder:
            mask = Mask(assumptions.PLAIN if assumptions else Plain(), _private(settings))
            report = [f"vendor: {vendor}", *map(_line, findings)]
            try:
                recording.save(self.folder / name, transport.exchanges, mask, report)
            except OSError as error:
                raise self._cannot_write(error) from None
        lines = [f"  {_line(one)}{one.said and f' ({one.said})'}" for one in findings]
        is_sound = all(one.verdict is not Verdict.BROKEN for one in findings)
        return answers and is_sound, "\n".join([line, *lines])

    def _cannot_write(self, error: OSError) -> ConfigError:
        return ConfigError(f"{self.folder}: cannot be written ({error.strerror}). Check --record.")


def _private(settings: SourceSettings) -> list[str]:
    names = getattr(settings, "username", None), urlsplit(settings.url).hostname
    return [*settings.secrets.values(), *filter(None, names)]


def _line(finding: Finding) -> str:
    return f"{finding.verdict:7} {finding.topic}: {finding.text}"
