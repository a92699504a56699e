"""Read cells as instants, in seconds since 1970. A time without a zone is taken for UTC."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from fractions import Fraction

import numpy as np

from dcore_spark.common.array_type import Array

TICKS_OF_UNIT = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
# Only numbers from 1973 to 2099 count as Unix times. A smaller number is as likely to be a year, a date such as
# 20040517, or a count from some other start.
GUESSED_SECONDS = range(10**8, 4_102_444_800)
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{4}|\d{4}[-/.]\d\d?[-/.]\d|.*[A-Za-z]{3}.*\d{4}", re.ASCII)


def iso_instant(text: str) -> Fraction | None:
    from dateutil.parser import isoparse

    with suppress(ValueError, OverflowError):
        return None if text.isdigit() else _in_seconds(isoparse(text))
    return None


def day_first_and_month_first(text: str) -> tuple[Fraction | None, Fraction | None]:
    """Read a time by each order of day and month. The two differ only for a date such as 01/02/2004."""
    if re.fullmatch(r"\d{9,13}(\.\d{1,9})?", text, re.ASCII):
        ticks = Fraction(text)
        seconds = ticks if ticks < GUESSED_SECONDS.stop else ticks / 1000
        return (seconds, seconds) if int(seconds) in GUESSED_SECONDS else (None, None)
    if (instant := iso_instant(text)) is not None or not _DATE.match(text):
        return instant, instant
    if not (parts := re.match(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})(.*)", text)):
        return (instant := _spelled_instant(text)), instant
    first, second, year, clock = parts.groups()
    return (
        _spelled_instant(f"{year}-{second}-{first}{clock}") if int(second) <= 12 else None,
        _spelled_instant(f"{year}-{first}-{second}{clock}") if int(first) <= 12 else None,
    )


def _spelled_instant(text: str) -> Fraction | None:
    """Read a form such as `24 Jan 2023 3:04 PM`. It must name its day, and any zone by its offset."""
    from dateutil.parser import parse

    def zone_of(name: str | None, offset: int | None) -> int | None:
        if name and offset is None:
            raise ValueError("such a name can stand for several zones")
        return offset

    with suppress(ValueError, OverflowError):
        # What the text leaves out comes from the default, and then the two differ.
        first, second = (parse(text, default=datetime(2000 + n, n, n), tzinfos=zone_of) for n in (1, 2))
        return _in_seconds(first) if first == second else None
    return None


def _in_seconds(time: datetime) -> Fraction:
    since_1970 = (time if time.tzinfo else time.replace(tzinfo=timezone.utc)) - _EPOCH
    return Fraction(since_1970 // timedelta(microseconds=1), 10**6)


def could_be_dates(numbers: Array) -> Array:
    """Return which numbers read as YYYYMMDDhh or YYMMDDhhmm, with or without two more digits."""
    ten_digits = np.where(numbers < 10**10, numbers, numbers // 100)
    has_century = (ten_digits >= 1900_00_00_00) & (ten_digits < 2100_00_00_00)
    # Only about one Unix time in eight has a century, or a month as its third and fourth digits. The rest is skipped.
    candidates = np.flatnonzero(has_century | (ten_digits // 10**6 % 100 <= 12))
    digits, is_date = ten_digits[candidates], np.zeros(len(numbers), bool)
    with_long_year = has_century[candidates] & _ends_in_month_day_hour(digits)
    with_short_year = _ends_in_month_day_hour(digits // 100) & (digits % 100 < 60)
    is_date[candidates] = with_long_year | with_short_year
    return is_date


def _ends_in_month_day_hour(numbers: Array) -> Array:
    month, day = numbers // 10**4 % 100, numbers // 100 % 100
    is_valid: Array = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31) & (numbers % 100 < 24)
    return is_valid
