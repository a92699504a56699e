"""Read cells as instants, in seconds since 1970. A time without a zone is taken for UTC."""

import re
from datetime import datetime, timedelta, timezone
from fractions import Fraction

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.read.cells.written_times import WrittenTime, read_iso, read_time

TICKS_OF_UNIT = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
# Only numbers from 1973 to 2099 count as Unix times. A smaller number is as likely to be a year, a date such as
# 20040517, or a count from some other start.
GUESSED_SECONDS = range(10**8, 4_102_444_800)
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
COMPACT_DATES = ("%Y%m%d%H", "%y%m%d%H%M", "%Y%m%d%H%M", "%y%m%d%H%M%S")
"""The dates that have as many digits as a Unix time: two like seconds, and two like milliseconds."""


def iso_instant(text: str) -> Fraction | None:
    return None if text.isdigit() else _in_seconds(read_iso(text))


def day_first_and_month_first(text: str) -> tuple[Fraction | None, Fraction | None]:
    """Read a time by each order of day and month. The two differ only for a date such as 01/02/2004."""
    if re.fullmatch(r"\d{9,13}(\.\d{1,9})?", text, re.ASCII):
        ticks = Fraction(text)
        seconds = ticks if ticks < GUESSED_SECONDS.stop else ticks / 1000
        return (seconds, seconds) if int(seconds) in GUESSED_SECONDS else (None, None)
    day_first, month_first = read_time(text)
    if day_first and day_first.period not in ("hour", "day"):
        return (instant := iso_instant(text)), instant
    return (instant := _in_seconds(day_first)), instant if month_first is day_first else _in_seconds(month_first)


def _in_seconds(written: WrittenTime | None) -> Fraction | None:
    if not written or not (time := written.resolved("UTC")):
        return None
    since_1970 = (time if time.tzinfo else time.replace(tzinfo=timezone.utc)) - _EPOCH
    return Fraction(since_1970 // timedelta(microseconds=1), 10**6)


def date_forms(numbers: Array) -> Array:
    """Return for each number a bit for each of `COMPACT_DATES` that it could be."""
    ten_digits = np.where(numbers < 10**10, numbers, numbers // 100)
    has_century = (ten_digits >= 1900_00_00_00) & (ten_digits < 2100_00_00_00)
    # Only about one Unix time in eight has a century, or a month as its third and fourth digits. The rest is skipped.
    candidates = np.flatnonzero(has_century | (ten_digits // 10**6 % 100 <= 12))
    digits, forms = ten_digits[candidates], np.zeros(len(numbers), np.uint8)
    with_long_year = has_century[candidates] & _ends_in_month_day_hour(digits)
    with_short_year = _ends_in_month_day_hour(digits // 100) & (digits % 100 < 60)
    forms[candidates] = (with_long_year + 2 * with_short_year) * np.where(numbers[candidates] < 10**10, 1, 4)
    return forms


def _ends_in_month_day_hour(numbers: Array) -> Array:
    month, day = numbers // 10**4 % 100, numbers // 100 % 100
    is_valid: Array = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31) & (numbers % 100 < 24)
    return is_valid
