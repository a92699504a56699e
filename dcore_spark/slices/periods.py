"""Number days, weeks, months and years consecutively, and label them. The number 0 stands for no period."""

from datetime import date

import numpy as np

from dcore_spark.common.array_type import Array

_MONTHS_BEFORE_1970 = 12 * 1970


def days_to_periods(days: Array, every: str | None) -> Array:
    """Return the period of each day. Days are numbered as by `date.toordinal`, whose day 1 is a Monday."""
    if every in ("day", "week"):
        return days if every == "day" else (days + 6) // 7
    dates = np.datetime64("0000-12-31") + days.astype("m8[D]")
    months = dates.astype("M8[M]").view(np.int64) + _MONTHS_BEFORE_1970
    return np.where(days > 0, months if every == "month" else months // 12, 0)


def period_label(period: int, every: str | None) -> str:
    if every == "day":
        return date.fromordinal(period).isoformat()
    if every == "week":
        year, week, _ = date.fromordinal(7 * period - 6).isocalendar()
        return f"{year:04}-W{week:02}"
    return f"{period // 12:04}-{period % 12 + 1:02}" if every == "month" else f"{period:04}"
