"""Reads dates under each order of day, month and year.

Date libraries fill in what is missing and pick an order. Here a date must be whole, and every
possible reading is returned, so that the rest of the file can choose.
"""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache

from resolvers.intake.grid import Cell
from resolvers.intake.options import DateOrder

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
_TIME = re.compile(
    r"(?:(?<=\d)t|[ ,]+(?:at )?)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?"
    r" ?(?:([ap])\.?m\.?)? ?(z|utc|gmt)?([-+]\d\d(?::?\d\d)?)?$"
)
_ISO = re.compile(
    r"(?:19|20)(?:\d{6}(?:t\d{4}(?:\d\d)?(?:z|[-+]\d{4})?)?|\d\d-\d\d-\d\d[t ]\d\d:\d\d:\d\d)"
)
_SERIAL = re.compile(r"[1-6]\d{4}(?:[.,]\d+)?")
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b"
)
_SEPARATORS = re.compile(r"[-/., '年月日]+|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d)")
_ACCENTS = re.compile("[\u0300-\u036f]")
_SERIAL_ZERO = datetime.combine(date(1899, 12, 30), time())
YEARS = range(1900, 2200)
_ORDERS = tuple(DateOrder)
_LONGEST = 60


def readings(cell: Cell, stated: DateOrder | None = None) -> dict[DateOrder, datetime]:
    """What the cell says under each order that makes a date of it."""
    if isinstance(cell, datetime):
        return dict.fromkeys(_ORDERS, cell)
    text = f"{cell:f}" if isinstance(cell, Decimal) else cell
    if len(text) > _LONGEST:
        return {}
    text = " ".join(_ACCENTS.sub("", unicodedata.normalize("NFKD", text)).lower().split())
    try:
        if _SERIAL.fullmatch(text):
            seconds = round(float(text.replace(",", ".")) * 86400)
            return dict.fromkeys(_ORDERS, _SERIAL_ZERO + timedelta(seconds=seconds))
        if _ISO.fullmatch(text) and not text.endswith("24:00:00"):
            return dict.fromkeys(_ORDERS, datetime.fromisoformat(text.upper()))
        clock, later = time(), timedelta()
        if match := _TIME.search(text):
            text, (clock, later) = text[: match.start()], _time(match)
            if text.isdigit():  # A serial or 20260314, with the time from another column.
                found = readings(text).items()
                return {order: datetime.combine(day, clock) + later for order, day in found}
    except ValueError:
        return {}
    days = _days(text, stated).items()
    return {order: datetime.combine(day, clock) + later for order, day in days}


def _time(match: re.Match[str]) -> tuple[time, timedelta]:
    """The time, and what to add to the day: meters' portals end a day at 24:00."""
    hours, minute, second, fraction, half, utc, offset = match.groups()
    hour = int(hours)
    if half:
        if hour > 12:
            raise ValueError("no such hour")
        hour = hour % 12 + (12 if half == "p" else 0)
    is_end = hour == 24 and not any(int(part or 0) for part in (minute, second, fraction))
    zone = offset or ("Z" if utc else "")
    written = f"{0 if is_end else hour:02}:{minute}:{second or '00'}.{fraction or 0}{zone}"
    return time.fromisoformat(written), timedelta(days=is_end)


@lru_cache(maxsize=4096)  # Monitors log many times a day.
def _days(text: str, stated: DateOrder | None) -> dict[DateOrder, date]:
    parts = [part for part in _SEPARATORS.split(_FILLER.sub(" ", text)) if part]
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        return _in_any_order(_day(first, second, third))
    if first in _MONTHS:
        return _in_any_order(_day(third, first, second))
    if second in _MONTHS:
        year_first = stated is DateOrder.YEAR_FIRST and len(third) < 4
        return _in_any_order(_day(*parts) if year_first else _day(third, second, first))

    days = {
        DateOrder.DAY_FIRST: _day(third, second, first),
        DateOrder.MONTH_FIRST: _day(third, first, second),
    }
    # 26-03-14 may well start with its year. 14/03/26 and 14.03.26 do only if the user says so.
    if "-" in text or "年" in text or stated is DateOrder.YEAR_FIRST:
        days[DateOrder.YEAR_FIRST] = _day(first, second, third)
    return {order: day for order, day in days.items() if day}


def _in_any_order(day: date | None) -> dict[DateOrder, date]:
    return dict.fromkeys(_ORDERS, day) if day else {}


def _day(year: str, month: str, day: str) -> date | None:
    with suppress(ValueError):
        if len(day) <= 2 and len(year) in (2, 4) and (year + day).isdigit():
            number = int(year)
            if len(year) == 2:
                number += 2000 if number < 50 else 1900
            if number in YEARS:
                return date(number, _MONTHS.get(month) or int(month), int(day))
    return None
