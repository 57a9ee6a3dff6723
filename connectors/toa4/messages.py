"""TOA4's replies in words. The manual shows only one of them, so the rest are read loosely."""

import re
from typing import Any

from connectors.errors import BadReply
from connectors.toa4.models import Analysis, Deletion, Receipt, Rejection
from connectors.toa4.rows import column_key, read_loosely

_LONGEST_SUMMARY = 300
_ERROR_COLUMN = "import_error"
_LABEL_FIRST = re.compile(r"([a-z][a-z_ ]*)[:=] *(\d{1,9})\b")
_NUMBER_FIRST = re.compile(r"((?:^[a-z ]*)?)\b(\d{1,9})\b([a-z_ ()]*)")
_STORED = re.compile(r"record|row|sample|equipment|eqp|append|creat|updat|import|add|new")
_ANALYZED = re.compile(r"record|sample|analy[sz]ed|processed")
_TROUBLE = re.compile(
    r"error|fail|reject|denied|invalid|missing|unable|skipped|\bnot?\b|n't|cannot"
)
_DELETED = re.compile(r"\b(ok|okay|success(ful(ly)?)?|deleted|removed)\b")


def summary_of(text: str) -> str:
    """A message fit to show. A web page is a proxy's or a sign-in's, and says nothing."""
    summary = " ".join(text.split())[:_LONGEST_SUMMARY]
    if not summary or summary.startswith(("<", "{")):
        raise BadReply("its reply is not a message in plain text")
    return summary


def _counts(summary: str) -> list[tuple[str, int]]:
    """Each number with the words beside it, from "records: 3" or "3 records updated"."""
    text = summary.lower()
    labelled = [(label, int(number)) for label, number in _LABEL_FIRST.findall(text)]
    return labelled or [(a + b, int(number)) for a, number, b in _NUMBER_FIRST.findall(text)]


def read_receipt(text: str) -> Receipt:
    """Counts in words, and then any rejected rows as CSV with one more column."""
    lines = text.splitlines(keepends=True)
    start = next(
        (at for at, line in enumerate(lines) if _is_header(line)),
        len(lines),
    )
    rejections = _rejections("".join(lines[start:]))
    head = "".join(lines[:start])
    if rejections and not head.strip():
        return Receipt("", 0, 0, rejections)
    summary = summary_of(head)
    counts = [(words, count) for words, count in _counts(summary) if not _TROUBLE.search(words)]
    stored = [count for words, count in counts if "tank" not in words and _STORED.search(words)]
    if not stored:
        raise BadReply(f'its reply does not say what was imported ("{summary}")')
    tanks = sum(count for words, count in counts if "tank" in words)
    return Receipt(summary, sum(stored), tanks, rejections)


def _is_header(line: str) -> bool:
    names = {column_key(name).strip('"') for name in line.split(",")}
    return not names.isdisjoint((_ERROR_COLUMN, "apprtype", "equipnum", "serialnum", "monitor_id"))


def _rejections(text: str) -> list[Rejection]:
    header, *rows = read_loosely(text) or [[]]
    names = [column_key(name) for name in header]
    at = next((at for at, name in enumerate(names) if "error" in name), 0)
    others = names[:at] + names[at + 1 :]
    found = []
    for cells in rows:
        # A reason may hold commas that nobody quoted.
        end = at + 1 + max(len(cells) - len(names), 0)
        reason = ", ".join(filter(None, cells[at:end])) or "TOA4 gave no reason"
        found.append(Rejection(reason, dict(zip(others, cells[:at] + cells[end:], strict=False))))
    return found


def read_analysis(text: str) -> Analysis:
    summary = summary_of(text)
    records, skipped = None, 0
    for words, count in _counts(summary):
        if "equipment" in words or "norm" in words or _TROUBLE.search(words):
            skipped += count
        elif _ANALYZED.search(words):
            records = count
    if records is None:
        raise BadReply(f'its reply does not say what was analyzed ("{summary}")')
    return Analysis(summary, records, skipped)


def read_deletion(summary: str) -> Deletion:
    text = summary.lower()
    if "not found" in text:
        return Deletion.NOT_FOUND
    if _DELETED.search(text) and not _TROUBLE.search(text) and not re.search(r"\b0\b", text):
        return Deletion.DONE
    return Deletion.UNCLEAR


def norm_records(text: str) -> list[dict[str, Any]]:
    """Each norm is a `[NORMS]` line, `Key:,value` lines, and a table of limits."""
    norms: list[dict[str, Any]] = []
    header: list[str] = []
    for first, *rest in read_loosely(text):
        if first.upper() == "[NORMS]":
            norms.append({"limits": []})
            header = []
        elif not norms:
            raise BadReply("its reply is not a norms file; check `norms_path`")
        elif first.endswith(":"):
            norms[-1][column_key(first[:-1])] = ", ".join(filter(None, rest))
        elif header:
            norms[-1]["limits"].append(dict(zip(header, [first, *rest], strict=False)))
        else:
            header = [column_key(name) for name in (first, *rest)]
    return norms
