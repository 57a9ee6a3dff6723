"""What is wrong with a source's oil. Worked out once for each refresh, as alerts ask often."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from connectors.pacing import politely
from resolvers.services.conditions import Condition, Severity
from resolvers.toa4 import alerts
from resolvers.toa4.cells import flag
from resolvers.toa4.devices import Tank
from resolvers.toa4.register import Register
from resolvers.toa4.sample_index import SampleIndex
from resolvers.toa4.samples import OilResult, OilSample
from resolvers.toa4.verdicts import Level, Topic, Verdict, is_ahead, standing

Judged = OilResult | OilSample


class Concerns:
    def __init__(
        self,
        register: Register,
        tanks_of: Mapping[str, Sequence[Tank]],
        index: SampleIndex,
        results: Mapping[str, OilResult],
    ) -> None:
        self._abnormal: list[Condition] = []
        self._retests: list[tuple[date, str, str]] = []
        for item in politely(register.devices):
            findings, retests = list[tuple[Level, str]](), list[tuple[date, str, str]]()
            for tank in tanks_of.get(item.id, ()):
                held = index.by_tank.get(tank.id)
                come = (one.sampled_on for one in index.in_tank(tank.id) if not is_ahead(one))
                newest = next(come, date.min)
                rows: list[Judged] = [results[tank.id]] if tank.id in results else []
                for topic, verdict, row in standing([*rows, *(held.judged if held else ())]):
                    if verdict.level is not Level.NORMAL:
                        findings.append((verdict.level, _finding(tank, topic, verdict, row)))
                    # A later sample is the retest, even if it has not been analyzed yet.
                    if verdict.retest_on and newest <= (row.sampled_on or date.min):
                        retests.append((verdict.retest_on, tank.name, item.id))
            if findings:
                findings.sort(key=lambda finding: -finding[0])
                severity = Severity.CRITICAL if findings[0][0] is Level.ALARM else Severity.WARNING
                message = " ".join(text for _, text in findings)
                self._abnormal.append(Condition(alerts.ABNORMAL_OIL, message, item.id, severity))
            if retests and flag(item.text("in_service")) is not False:
                self._retests.append(min(retests))

    def conditions(self, due_before: date) -> Iterator[Condition]:
        yield from self._abnormal
        for due, tank, id in self._retests:
            if due < due_before:
                message = f"Tank {tank} was due to be sampled again by {due}."
                yield Condition(alerts.RETEST_OVERDUE, message, id)


def _finding(tank: Tank, topic: Topic, verdict: Verdict, row: Judged) -> str:
    what = "PCB" if topic is Topic.PCB else topic.name.lower().replace("_", " ")
    diagnosis = f" ({verdict.diagnosis})" if verdict.diagnosis else ""
    when = f", sampled on {row.sampled_on}" if row.sampled_on else ""
    return f"{verdict.level.name.capitalize()} for {what}{diagnosis} in tank {tank.name}{when}."
