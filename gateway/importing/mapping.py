"""How to read a file, from the flags and from a saved mapping.

A mapping is the JSON of a `FileInput` without its name and content, so any client can use one.
"""

import json
import re
from pathlib import Path
from typing import Any

from gateway.importing.exits import Stop
from gateway.importing.kinds import READINGS
from gateway.importing.options import DateOrder, DecimalMark, ImportOptions, NdMeaning

Mapping = dict[str, Any]

_CHOICES = {"dateOrder": DateOrder, "decimalMark": DecimalMark, "nd": NdMeaning}
_LISTS = {"columns": "header", "defaults": "column"}
"""Each with the field that tells its items apart."""
_WITH_UNIT = re.compile(r"(.+?) +\((.+)\)")


def combined(options: ImportOptions) -> Mapping:
    saved = _load(options.mapping) if options.mapping else {}
    flags = {
        "dateOrder": options.date_order and options.date_order.name,
        "decimalMark": options.decimal_mark and options.decimal_mark.name,
        "nd": options.nd and options.nd.name,
        "encoding": options.encoding,
        "sheet": options.sheet,
    }
    mapping = saved | {name: value for name, value in flags.items() if value is not None}
    columns = (
        f"{flag}=value" if options.kind == READINGS and "=" not in flag else flag
        for flag in options.column
    )
    lists = {"columns": map(_column, columns), "defaults": map(_default, options.default)}
    for name, field in _LISTS.items():
        if given := list(lists[name]):
            overruled = {one[field].casefold() for one in given}
            kept = [one for one in saved.get(name) or () if one[field].casefold() not in overruled]
            mapping[name] = kept + given
    return mapping


def save(mapping: Mapping, path: Path) -> str:
    """Returns what to tell. The import may have begun, so a failure must not end the command."""
    try:
        if path.exists() and path.stat().st_size:
            _load(path)  # A slip of the hand must not cost the lab's own file.
        path.write_text(json.dumps(mapping, ensure_ascii=False, indent=2) + "\n", "utf-8")
    except Stop:
        return f"Warning: The mapping is not saved, as {path} holds something else."
    except OSError as error:
        return f"Warning: The mapping is not saved in {path}: {error.strerror}."
    return f"Saved the mapping. Use it again with --mapping {path}"


def _column(flag: str) -> dict[str, Any]:
    header, is_pair, column = flag.rpartition("=")
    if not is_pair or not header.strip():
        raise Stop(f"--column takes HEADER=COLUMN, or HEADER= to leave it out, and not {flag!r}.")
    if found := _WITH_UNIT.fullmatch(column.strip()):
        return {"header": header.strip(), "column": found[1], "unit": found[2]}
    return {"header": header.strip(), "column": column.strip() or None}


def _default(flag: str) -> dict[str, Any]:
    column, is_pair, value = flag.partition("=")
    if not is_pair:
        raise Stop(f"--default takes COLUMN=VALUE, and not {flag!r}.")
    return {"column": column.strip(), "value": value}


def _load(path: Path) -> Mapping:
    try:
        mapping = json.loads(path.read_bytes())
    except OSError as error:
        raise Stop(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError as error:
        raise Stop(f"{path} is not a mapping, as it is not JSON: {error}.") from None
    if not isinstance(mapping, dict):
        raise Stop(f"{path} is not a mapping, as it is not a JSON object.")
    for name, value in mapping.items():
        if fault := _fault(name, value):
            raise Stop(f'In {path}, "{name}" {fault}.')
    return mapping


def _fault(name: str, value: object) -> str | None:
    if name not in (keys := (*_LISTS, *_CHOICES, "encoding", "sheet")):
        return f"is none of {', '.join(keys)}"
    if value is None:
        return None
    if name in _LISTS:
        needed = {"header"} if name == "columns" else {"column", "value"}
        allowed = needed | ({"column", "unit"} if name == "columns" else set())
        if not isinstance(value, list) or not all(_has(one, needed, allowed) for one in value):
            return f"must be a list of objects with text for {', '.join(sorted(allowed))}"
    elif name in _CHOICES:
        if value not in (choices := list(_CHOICES[name].__members__)):
            return f"must be one of {', '.join(choices)}"
    elif not isinstance(value, str):
        return "must be text"
    return None


def _has(item: object, needed: set[str], allowed: set[str]) -> bool:
    if not isinstance(item, dict) or not item.keys() <= allowed:
        return False
    given = {name: one for name, one in item.items() if one is not None}
    return needed <= given.keys() and all(isinstance(one, str) for one in given.values())
