"""`--kind readings`, which the gateway stores itself, so that there is no operation to follow."""

from pathlib import Path
from typing import Any

from gateway.importing.exits import Exit, Stop
from gateway.importing.options import ImportMode, ImportOptions
from gateway.importing.showing import PREVIEW, in_flags, show_problem, tell

DOCUMENT = f"""mutation($channel: ID!, $zone: String, $file: FileInput!, $dry: Boolean!,
    $skip: Boolean!, $rows: Int) {{
  readingsImport(channelId: $channel, timeZone: $zone, file: $file, dryRun: $dry,
      skipBadRows: $skip, previewIfRefused: true) {{
    userErrors {{ line message }} warnings addedCount preview {{ {PREVIEW} }} }} }}"""


def variables_of(options: ImportOptions) -> dict[str, object]:
    if not options.channel:
        raise Stop("Say whose readings they are with --channel, which takes a channel's id.")
    if options.mode is not ImportMode.APPEND or options.source or options.idempotency_key:
        raise Stop("Readings take no --mode, --source or --idempotency-key. A repeat adds nothing.")
    return {"channel": options.channel, "zone": options.time_zone}


def sum_up(path: Path, payload: Any) -> Exit:
    preview = payload["preview"]
    for error in preview["skipped"]:
        show_problem(path, error["line"], in_flags(error["message"]))
    tell(f"{payload['addedCount']:,} of {preview['rowCount']:,} readings were new.")
    return Exit.INCOMPLETE if preview["skipped"] else Exit.IMPORTED
