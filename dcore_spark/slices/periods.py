"""Number hours, days, weeks, months, quarters and years in order, and label them. The number 0 stands for no period.

All follow from a *local hour*, which is `2 * (24 * day + hour) + fold`. The day is numbered as by `date.toordinal`,
whose day 1 is a Monday. The fold is 1 when the clocks have gone back, and show the hour for the second time.
"""

from collections.abc import Collection
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from dcore_spark.common.array_type import Array

_MONTHS_BEFORE_1970 = 12 * 1970
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}


def local_hour(time: datetime) -> int:
    return 2 * (24 * time.toordinal() + time.hour) + time.fold


def hours_to_periods(hours: Array, every: str | None) -> Array:
    """Return the period of each local hour."""
    if every == "hour":
        return hours
    days = hours // 48
    if every in ("day", "week"):
        return days if every == "day" else (days + 6) // 7
    dates = np.datetime64("0000-12-31") + days.astype("m8[D]")
    months = dates.astype("M8[M]").view(np.int64) + _MONTHS_BEFORE_1970
    return np.where(days > 0, months // _MONTHS_IN[str(every)], 0)


def count_periods(first: int, last: int, every: str | None) -> int:
    """Return how many periods lie from the first to the last, leaving aside changes of the clocks."""
    return (last - first) // (2 if every == "hour" else 1) + 1


def all_periods(with_rows: Collection[int], every: str | None, zone: str) -> list[int]:
    """Return the periods from the first that has rows to the last."""
    periods = range(min(with_rows), max(with_rows) + 1)
    return [period for period in periods if every != "hour" or period in with_rows or _occurs(period, zone)]


def period_label(period: int, every: str | None) -> str:
    """Return the label. Labels sort as their periods do, and have no colon, which Windows forbids in a name."""
    if every == "hour":
        return _start_of(period).isoformat(timespec="hours") + "b" * (period % 2)
    if every == "day":
        return date.fromordinal(period).isoformat()
    if every == "week":
        year, week, _ = date.fromordinal(7 * period - 6).isocalendar()
        return f"{year:04}-W{week:02}"
    if every == "quarter":
        return f"{period // 4:04}-Q{period % 4 + 1}"
    return f"{period // 12:04}-{period % 12 + 1:02}" if every == "month" else f"{period:04}"


def _start_of(hour: int) -> datetime:
    return datetime.fromordinal(hour // 48).replace(hour=hour // 2 % 24)


def _occurs(hour: int, zone: str) -> bool:
    """Return whether the zone's clocks show any of this local hour."""
    if zone == "UTC":
        return hour % 2 == 0
    rules, times = ZoneInfo(zone), [_start_of(hour).replace(minute=minute) for minute in (0, 59)]
    before, after = ([rules.utcoffset(time.replace(fold=fold)) or timedelta() for time in times] for fold in (0, 1))
    return any(old > new if hour % 2 else old >= new for old, new in zip(before, after, strict=True))
