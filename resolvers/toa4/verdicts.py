"""What TOA4's analysis says, from the result columns of a sample or of a summary."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from enum import IntEnum, StrEnum
from typing import TypeVar

from connectors.toa4.rows import Row
from resolvers.toa4.cells import day, flag, whole

R = TypeVar("R", bound=Row)


class Level(IntEnum):
    """TOA4's own codes. Their meanings are inferred from the retest intervals that go with them."""

    NORMAL = 1
    ALERT = 2
    WARNING = 3
    ALARM = 4


class Topic(StrEnum):
    """The values begin the names of columns."""

    GASES = "dga"
    OIL_QUALITY = "fq"
    MOISTURE = "moisture"
    FURANS = "furan"
    PCB = "pcb"
    INHIBITOR = "inhibitor"


class ReviewStatus(StrEnum):
    REVIEWED = "REVIEWED"
    UNREVIEWED = "UNREVIEWED"


_LEVELS = {level.value: level for level in Level}


@dataclass(frozen=True, slots=True)
class Verdict:
    level: Level
    diagnosis: str | None
    summary: str | None
    remarks: str | None
    retest_days: int | None
    retest_on: date | None


def verdict_of(row: Row, topic: Topic) -> Verdict | None:
    code = row.text(topic + "_result")
    if not code or (level := _LEVELS.get(whole(code) or 0)) is None:
        return None
    return Verdict(
        level,
        row.text(topic + "_diagnosis") or None,
        row.text(topic + "_summary") or None,
        row.text(topic + "_remarks") or None,
        whole(row.text(topic + "_retestdays")),
        day(row.text(topic + "_retestdate")),
    )


def is_ahead(row: Row) -> bool:
    """Whether it is dated on a day that has not begun anywhere."""
    sampled_on = day(row.text("sampledate"))
    return sampled_on is not None and sampled_on > datetime.now(UTC).date() + timedelta(days=1)


def standing(newest_first: Iterable[R]) -> Iterator[tuple[Topic, Verdict, R]]:
    """The newest verdict on each topic: a test of moisture alone says nothing about the gases."""
    open_topics = dict.fromkeys(Topic)
    for row in newest_first:
        if not flag(row.text("exclude")) and not is_ahead(row):
            for topic in list(open_topics):
                if verdict := verdict_of(row, topic):
                    del open_topics[topic]
                    yield topic, verdict, row


class Assessment:
    def __init__(self, row: Row) -> None:
        self.verdicts = {topic: found for topic in Topic if (found := verdict_of(row, topic))}
        self.level = max((verdict.level for verdict in self.verdicts.values()), default=None)
        self.gases = self.verdicts.get(Topic.GASES)
        self.oil_quality = self.verdicts.get(Topic.OIL_QUALITY)
        self.moisture = self.verdicts.get(Topic.MOISTURE)
        self.furans = self.verdicts.get(Topic.FURANS)
        self.pcb = self.verdicts.get(Topic.PCB)
        self.inhibitor = self.verdicts.get(Topic.INHIBITOR)
        self.norm_used = row.text("norm_used") or None
        self.context = row.text("context") or None
        self.conclusion = row.text("assessment") or None
        self.reviewer = row.text("reviewer") or None
        self.reviewed_on = day(row.text("reviewdate"))
