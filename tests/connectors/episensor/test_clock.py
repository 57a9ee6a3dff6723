from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from connectors.episensor.clock import Clock

DUBLIN = ZoneInfo("Europe/Dublin")
PAST = datetime(2025, 10, 26, 1, tzinfo=UTC)
TO_COME = datetime(2099, 10, 25, 1, tzinfo=UTC)


def times(change, minutes):
    return [change + timedelta(minutes=minute) for minute in minutes]


def local(moments):
    return [moment.astimezone(DUBLIN).replace(tzinfo=None, fold=0) for moment in moments]


@pytest.mark.parametrize("step", [1, 15, 30, 45, 60, 120])
@pytest.mark.parametrize("phase", [0, 10, 70])
def test_a_series_that_began_before_the_repeated_hour_is_right_wherever_it_ends(step, phase):
    whole = times(PAST, range(phase - 400, 200, step))
    for end in range(1, len(whole) + 1):
        assert Clock(DUBLIN).series(local(whole[:end])) == whole[:end]


@pytest.mark.parametrize("start", [-50, -10, 0, 20])
def test_a_series_that_begins_within_it_is_right(start):
    whole = times(PAST, range(start, 100, 10))
    assert Clock(DUBLIN).series(local(whole)) == whole


def test_a_window_wholly_within_it_is_never_in_the_future_nor_behind_what_is_known():
    clock, first, second = Clock(DUBLIN), times(PAST, [-40, -39]), times(PAST, [20, 21])
    early = times(TO_COME, [-40, -39])
    assert clock.series(local(early)) == early
    assert clock.series(local(first), known=first[-1]) == first
    assert clock.series(local(second), known=PAST) == second


def test_a_zone_that_neither_name_nor_clock_gives_is_not_utc_in_silence():
    clock = Clock.of("../IST", local([PAST])[0])
    assert clock.zone is UTC
    assert '"../IST" is unknown' in clock.warning
