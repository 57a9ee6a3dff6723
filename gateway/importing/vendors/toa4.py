"""TOA4's files."""

_SHARED = {
    "vendor": "TOA4",
    "result": "... on ImportReport { accepted rejected { line reason } }",
    "previews_refusals": True,
}

KINDS = {
    "samples": _SHARED | {"mutation": "oilSamplesImport"},
    "equipment": _SHARED | {"mutation": "equipmentImport"},
    "monitor-data": _SHARED
    | {"mutation": "oilMonitorDataImport", "appends_only": "Monitor data can only be appended."},
}
