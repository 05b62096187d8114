from datetime import UTC, date, datetime

import pytest

from crossbook.engine.times import SECOND, time_of_day
from crossbook.inputs import calendar
from crossbook.scenario.lines import DEFAULT_DAY


def unix_ns(*utc):
    return int(datetime(*utc, tzinfo=UTC).timestamp()) * SECOND


@pytest.mark.parametrize(
    ("when", "trading", "early_close"),
    [
        ("2026-01-05", True, False),
        ("2026-01-10", False, False),  # Saturday
        ("2026-04-03", False, False),  # Good Friday
        ("2026-07-03", False, False),  # Independence Day falls on the Saturday
        ("2026-10-12", True, False),  # Columbus Day closes banks only
        ("2026-11-27", True, True),
        ("2026-12-24", True, True),
        ("2018-12-05", False, False),  # a national day of mourning
    ],
)
def test_holidays_and_early_closes(when, trading, early_close):
    day = calendar.day_of(date.fromisoformat(when))
    assert (day.date, day.trading, day.early_close) == (when, trading, early_close)


def test_the_default_day_is_what_the_calendar_says():
    assert calendar.day_of(date(2026, 1, 5)) == DEFAULT_DAY


def test_trading_days_pass_over_a_long_weekend():
    assert calendar.next_trading_day(date(2026, 4, 2)) == date(2026, 4, 6)
    assert calendar.latest_full_day(date(2026, 4, 5)) == date(2026, 4, 2)
    assert calendar.latest_full_day(date(2026, 4, 6)) == date(2026, 4, 6)


@pytest.mark.parametrize(
    ("month", "day", "utc_hour"), [(3, 6, 14), (3, 8, 13), (3, 9, 13), (11, 1, 14), (11, 2, 14)]
)
def test_the_open_is_at_half_past_nine_on_both_sides_of_a_clock_change(month, day, utc_hour):
    when, instant = date(2026, month, day), unix_ns(2026, month, day, utc_hour, 30)
    assert calendar.midnight_epoch_ns(when) + time_of_day(9, 30) == instant
    assert calendar.new_york_time(instant + 1) == (when, time_of_day(9, 30) + 1)


def test_the_latest_full_day_passes_over_early_closes():
    for day in (23, 24, 25, 26, 27):
        assert calendar.latest_full_day(date(2026, 12, day)) == date(2026, 12, 23)
    assert calendar.latest_full_day(date(2025, 7, 4)) == date(2025, 7, 2)
