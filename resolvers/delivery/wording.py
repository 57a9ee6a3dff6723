"""Letters as a webhook's body, and as a message for people."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

import orjson

from connectors.destinations.messenger import Message
from resolvers.base.ids import read_id
from resolvers.delivery.post import Letter
from resolvers.delivery.publications import MISSED
from resolvers.services.conditions import Severity
from resolvers.services.notices import time_text

MOST_DETAILS = 20
MOST_GROUPS = 8
LONGEST_NAME = 80
LONGEST_TEXT = 300
TURNS = frozenset(map(chr, (*range(0x202A, 0x202F), *range(0x2066, 0x206A))))
"""The characters that change the direction of writing."""
STATES = {
    "alert.cleared": "Cleared",
    "alert.acknowledged": "Acknowledged",
    "alert.changed": "Now a warning",
}


def body_of(letter: Letter, monitor_url: str) -> bytes:
    notice, device, site = letter.notice, letter.device, letter.site
    about: dict[str, object] = {"ruleName": letter.rule_name} if notice.alert else {}
    if notice.sources:
        about |= {
            "deviceId": notice.device_id,
            "deviceName": device and device.name,
            "vendorNumber": device and device.vendor_number,
            "siteId": site and site.id,
            "siteName": site and site.name,
            "url": _link([letter], monitor_url),
        }
    body = {"type": notice.type, "timestamp": time_text(letter.at), "sequence": letter.seq}
    return orjson.dumps(body | {"data": {**notice.data, **about}})


def message_of(letters: Sequence[Letter], monitor_url: str, time_zone: str) -> Message:
    zone = ZoneInfo(time_zone)
    # An alert that came and went within one digest is told once, and must not look open.
    latest = {(one.notice.alert and one.notice.alert.seq) or one.id: one for one in letters}
    ranked = sorted(latest.values(), key=_urgency)
    first = ranked[0]
    groups = Counter(map(_heading, ranked))
    if len(ranked) == 1:
        title, summary = " · ".join(filter(None, (_heading(first), _where(first)))), []
    else:
        title = f"{len(ranked):,} updates · {_heading(first)} ({groups[_heading(first)]:,})"
        counts = [f"{heading}: {count:,}" for heading, count in groups.items()]
        summary = [
            "; ".join(counts[:MOST_GROUPS]) + ("; and others." if counts[MOST_GROUPS:] else ".")
        ]
    state = _state(first)
    return Message(
        title=title,
        summary=summary if len(groups) > 1 else [],
        details=[_detail(letter, zone) for letter in ranked[:MOST_DETAILS]],
        more=len(ranked[MOST_DETAILS:]),
        link=_link(letters, monitor_url),
        tone={"Critical": "failure", "Warning": "warning", "Cleared": "success"}.get(state, "info"),  # type: ignore[arg-type]
    )


def _state(letter: Letter) -> str:
    alert = letter.notice.alert
    if alert is None:
        return ""
    return "Cleared" if alert.cleared_at else STATES.get(letter.notice.type, alert.severity.title())


def _urgency(letter: Letter) -> tuple[bool, bool, bool]:
    alert = letter.notice.alert
    is_over = bool(alert and alert.cleared_at)
    is_critical = bool(alert and alert.severity is Severity.CRITICAL)
    return letter.notice.type != MISSED, is_over, not is_critical


def _heading(letter: Letter) -> str:
    what = _line(letter.rule_name or letter.notice.heading, LONGEST_NAME)
    return f"{state}: {what}" if (state := _state(letter)) else what


def _where(letter: Letter) -> str:
    identity = read_id(letter.notice.device_id or "")
    if identity is None:
        return ", ".join(filter(None, letter.notice.sources))
    name = _line(letter.device.name if letter.device else " ".join(identity.key), LONGEST_NAME)
    place = f"at {_line(letter.site.name, LONGEST_NAME)}" if letter.site else f"({identity.source})"
    return f"{name} {place}"


def _detail(letter: Letter, zone: ZoneInfo) -> str:
    def shown(moment: datetime) -> str:
        return f"{moment.astimezone(zone):%Y-%m-%d %H:%M %Z}"

    if (alert := letter.notice.alert) is None:
        when = f"At {shown(datetime.fromtimestamp(letter.at, zone))}."
    elif alert.cleared_at:
        when = f"From {shown(alert.began_at)} until {shown(alert.cleared_at)}."
    else:
        when = f"Since {shown(alert.began_at)}."
    if alert and alert.acknowledged_by:
        taken = ": ".join(filter(None, (alert.acknowledged_by, alert.acknowledgement_note)))
        when += f" Taken up by {_line(taken, LONGEST_TEXT)}"
    what = _line(letter.notice.text, LONGEST_TEXT)
    text = f"{what}{'.' if what[-1:].isalnum() else ''} {when}"  # It may end in a vendor's words.
    return " · ".join(filter(None, (_heading(letter), _where(letter), text)))


def _link(letters: Sequence[Letter], monitor_url: str) -> str:
    ids = {letter.notice.device_id for letter in letters}
    only = ids.pop() if len(ids) == 1 else None
    return f"{monitor_url}#{urlencode({'device': only})}" if only else monitor_url


def _line(text: str, longest: int) -> str:
    """Users' text must not start a line or a header of its own, nor turn what follows around."""
    shown = "".join(
        " " if unicodedata.category(one) == "Cc" or one in TURNS else one for one in text
    )
    shown = " ".join(shown.split())
    return shown if len(shown) <= longest else f"{shown[: longest - 1]}…"
