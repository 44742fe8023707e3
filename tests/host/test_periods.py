from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from ecgpatch.periods import histogram_sums
from tests.host.validation.support import scaling_summary

PRAGUE = ZoneInfo("Europe/Prague")
HOUR_MS = 3_600_000


def hourly(count):
    """Summary k has its sinus points in bin k, so that a sum shows which went into it."""
    return [scaling_summary(hour * HOUR_MS, sinus_bin=hour) for hour in range(count)]


def members(period):
    return [hour for hour, points in enumerate(period.wide.sinus) if points]


@pytest.mark.parametrize("zone", [None, PRAGUE])
def test_periods_follow_the_clock(zone):
    sums = histogram_sums(hourly(24), datetime(2026, 6, 1, 12, tzinfo=zone))
    assert {name: members(period) for name, period in sums.items()} == {
        "24h": list(range(24)),
        "night": [11, 12, 13, 14, 15, 16],
        "morning": [0, 19, 20, 21, 22, 23],
        "afternoon": [3, 4, 5, 6, 7, 8],
    }


@pytest.mark.parametrize(
    ("day", "night", "morning_from"), [((3, 28), 5, 8), ((10, 24), 7, 10)], ids=["spring", "autumn"]
)
def test_a_daylight_saving_change_alters_the_length_of_the_night(day, night, morning_from):
    sums = histogram_sums(hourly(20), datetime(2026, *day, 22, tzinfo=PRAGUE))
    assert sums["night"].hours == night
    assert members(sums["morning"]) == list(range(morning_from, morning_from + 6))


def test_a_clock_that_is_a_little_slow_does_not_move_a_summary():
    sums = histogram_sums(hourly(1), datetime(2026, 6, 1, 6, 59, 58))
    assert set(sums) == {"24h", "morning"}


def test_hours_with_too_few_ectopic_points_add_up_to_a_delta_alpha():
    hours = [scaling_summary(hour * HOUR_MS, ectopic_bin=30, ectopic_points=8) for hour in range(3)]
    start = datetime(2026, 6, 1)
    assert histogram_sums(hours[:2], start)["24h"].wide.delta_alpha is None
    total = histogram_sums(hours, start)["24h"].wide
    assert (total.delta_alpha, total.points, total.lone_share) == (1.0, 3 * 498, 8 / 498)


def test_histograms_at_different_radii_are_not_added():
    hours = [scaling_summary(hour * HOUR_MS, r2_ms=r2) for hour, r2 in enumerate([25, 25, 40])]
    total = histogram_sums(hours, datetime(2026, 6, 1))["24h"]
    assert (total.hours, total.wide.r2_ms) == (1, 40)


def test_no_summaries_give_no_sums():
    assert histogram_sums([], datetime(2026, 6, 1)) == {}
