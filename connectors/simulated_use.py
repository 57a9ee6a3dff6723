"""Invented use for the demo's meters, with seasons, weekends and hours of the day."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import accumulate
from random import Random
from zoneinfo import ZoneInfo

DEMO_ZONE = "Europe/London"
HOUR, DAY = 3600, 86400
DAYS_OF_HISTORY = 397
"""Any 13 months."""
DETAILED_DAYS = 8


@dataclass(frozen=True, slots=True)
class Habit:
    hours: str
    """A digit for each hour of the day: its weight."""
    winter: float
    """The share by which January's use is above the mean."""
    weekend: float
    """Beside a weekday's 1."""
    whim: float
    """How far one day may stray from the next, as a share."""


HOME = Habit("222222465333433458987643", winter=0.25, weekend=1.2, whim=0.2)
TAPS = Habit("100001598432332346765432", winter=-0.1, weekend=1.25, whim=0.35)
WORKSHOP = Habit("222223589998799985322222", winter=0.12, weekend=0.35, whim=0.12)
COOLING = Habit("555555667788999887766655", winter=-0.22, weekend=0.85, whim=0.06)
HEATING = Habit("333347998655555678887543", winter=0.75, weekend=1.05, whim=0.15)
LIGHTING = Habit("777777654333333468999887", winter=0.2, weekend=0.95, whim=0.05)


class Counter:
    """A meter's total at any time, past or future. It never falls."""

    def __init__(self, per_hour: float, habit: Habit, name: str) -> None:
        self._per_day, self._habit = 24 * per_hour, habit
        self._first_day = int(time.time() // DAY) - DAYS_OF_HISTORY - 2
        self._random = Random(name)
        self._midnights = [self._per_day * self._random.uniform(60, 700)]
        weights = [0, *accumulate(map(int, habit.hours))]
        self._shares = [weight / weights[-1] for weight in weights]

    def __call__(self, at: float) -> float:
        day, second = divmod(max(at - self._first_day * DAY, 0), DAY)
        while len(self._midnights) <= day + 1:
            self._midnights.append(self._midnights[-1] + self._next_use())
        hour, within = divmod(second / HOUR, 1)
        before, after = self._shares[int(hour) : int(hour) + 2]
        first, last = self._midnights[int(day) : int(day) + 2]
        return first + (last - first) * (before + (after - before) * within)

    def _next_use(self) -> float:
        habit, day = self._habit, self._first_day + len(self._midnights) - 1
        season = 1 + habit.winter * math.cos((day - 15) * math.tau / 365.25)
        is_weekend = (day + 3) % 7 >= 5
        weekday = (habit.weekend if is_weekend else 1) * 7 / (5 + 2 * habit.weekend)
        return self._per_day * season * weekday * (1 + habit.whim * self._random.uniform(-1, 1))


@dataclass(frozen=True, slots=True)
class Past:
    """What a meter's main counter showed before the demo began: daily, and of late in detail."""

    total_at: Callable[[float], float]
    decimal_places: int = 2
    step: int = HOUR
    silent: tuple[float, float] = (0, 0)
    """From and until how many days ago it gave nothing."""

    def readings(self) -> Iterator[tuple[int, str]]:
        now = int(time.time())
        today = datetime.now(ZoneInfo(DEMO_ZONE)).replace(hour=0, minute=0, second=0, microsecond=0)
        *midnights, detailed = (
            int((today - timedelta(days)).timestamp())
            for days in range(DAYS_OF_HISTORY, DETAILED_DAYS - 1, -1)
        )
        for at in (*midnights, *range(detailed, now, self.step)):
            if not self.silent[0] > (now - at) / DAY >= self.silent[1]:
                yield at, f"{self.total_at(at):.{self.decimal_places}f}"
