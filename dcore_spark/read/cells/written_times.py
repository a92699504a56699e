"""Parse one time that is written as text. Conditions and series share this, so they agree on every form.

The clock and its zone are cut out first. The dates that remain are few, so each is parsed once. dateutil never sees a
zone, since it reads `GMT+3` as three hours behind, and `EST` by the machine's own setting.
"""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

from dcore_spark.read.cells.zone_names import zone_named

MONTH_NAME = re.compile(r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.IGNORECASE)
_CLOCK = re.compile(
    r"""(?:\ at\ |[ T_]|(?<=\d{4}):)\ *
    (?P<hour>[01]?\d|2[0-3])
    (?: :(?P<minute>[0-5]\d) (?: :(?P<second>[0-5]\d|60) (?:[.,](?P<fraction>\d+))? )? | (?=\ ?[AaPp]\.?[Mm]\b) )
    (?: \ ?(?P<half>[AaPp])\.?[Mm]\b\.? )?
    (?: \ ?(?:UTC|GMT)? (?P<sign>[+-]) (?P<hours>[01]?\d) (?::?(?P<minutes>[0-5]\d))? (?:\ [A-Z]{2,5}\b|\ \([^()]*\))?
      | \ ?(?P<name>Z|[A-Z]{2,5}) (?:\ \([^()]*\))? )?
    (?P<year>\ \d{4})?$""",
    re.VERBOSE | re.ASCII,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})", re.ASCII)
_QUARTER = re.compile(r"\d{4}[- ]?Q[1-4]|Q[1-4][- /]\d{4}", re.ASCII)
_ISO_WEEK = re.compile(r"(\d{4})-?W(\d\d)", re.ASCII)


class WrittenTime(NamedTuple):
    time: datetime  # its start
    period: str  # the shortest of `PERIODS` that it names
    zone_name: str | None = None  # such as EST

    def resolved(self, zone: str) -> datetime | None:
        """Return the time, or None if its zone's name means nothing in `zone`."""
        if self.zone_name is None:
            return self.time
        offset = zone_named(self.zone_name, self.time.year, zone)
        return None if offset is None else self.time.replace(tzinfo=offset)


def read_time(text: str, time_format: str | None = None) -> tuple[WrittenTime | None, WrittenTime | None]:
    """Read a time day-first and month-first. The two differ only for a date such as 01/02/2004.

    A `time_format` that is one of those orders, or a pattern, leaves one reading.
    """
    if time_format and "%" in time_format:
        return (time := _by_pattern(text, time_format)), time
    text = text.strip()
    if text.isdigit():
        return None, None
    if clock := _CLOCK.search(text):
        dates = _read_date(text[: clock.start()].rstrip(", ") + (clock["year"] or ""))
        first = _at_clock(dates[0], clock)
        second = first if dates[1] is dates[0] else _at_clock(dates[1], clock)
    else:
        first, second = _read_date(text)
    if first is None and second is None:
        first = second = read_iso(text)
    return second if time_format == "month-first" else first, first if time_format == "day-first" else second


def read_iso(text: str) -> WrittenTime | None:
    from dateutil.parser import isoparse

    if not re.match(r"[0-9]{4}", text):  # dateutil may take `31_0` for a year.
        return None
    with suppress(ValueError, OverflowError):
        if week := _ISO_WEEK.match(text):
            date.fromisocalendar(int(week[1]), int(week[2]), 1)  # dateutil would take 2005-W53 for 2006-W01.
        period = "week" if _ISO_WEEK.fullmatch(text) else "month" if re.fullmatch(r"\d{4}-\d\d", text) else "day"
        return WrittenTime(isoparse(text), "hour" if re.search(r"[T ]\d\d", text) else period)
    return None


@lru_cache(maxsize=1 << 16)
def _read_date(text: str) -> tuple[WrittenTime | None, WrittenTime | None]:
    if parts := _YEAR_LAST.fullmatch(text):
        return _day(parts[3], parts[2], parts[1]), _day(parts[3], parts[1], parts[2])
    if parts := _YEAR_FIRST.fullmatch(text):
        return (time := _day(*parts.groups())), time
    if re.fullmatch(r"[0-9]{8}", text):
        return (time := _day(text[:4], text[4:6], text[6:])), time
    if _QUARTER.fullmatch(text):
        year, quarter = re.sub(r"Q\d|\D", "", text), int(text[text.index("Q") + 1])
        return (time := _day(year, str(3 * quarter - 2), "1", "quarter")), time
    return (time := _spelled_date(text) if MONTH_NAME.search(text) else None), time


def _day(year: str, month: str, day: str, period: str = "day") -> WrittenTime | None:
    with suppress(ValueError):
        return WrittenTime(datetime(int(year), int(month), int(day)), period)
    return None


def _spelled_date(text: str) -> WrittenTime | None:
    """Read a form such as `Tue, 24 Jan 2023` or `January 2023`. A year of two digits could be the day."""
    from dateutil.parser import parse

    digits = sorted(map(len, re.findall("[0-9]+", text)))
    if digits not in ([4], [1, 4], [2, 4]):
        return None
    with suppress(ValueError, OverflowError):
        # What the text leaves out comes from the default, and then the two differ.
        first, second = (parse(text, default=datetime(2000 + n, n, n, n), ignoretz=True) for n in (1, 12))
        if (first.year, first.month, first.hour, second.hour) == (second.year, second.month, 1, 12):
            period = "day" if len(digits) == 2 and first.day == second.day else "month"
            return WrittenTime(datetime(first.year, first.month, first.day if period == "day" else 1), period)
    return None


def _at_clock(day: WrittenTime | None, clock: re.Match[str]) -> WrittenTime | None:
    hour, half, zone = int(clock["hour"]), (clock["half"] or "").upper(), None
    if day is None or day.period != "day" or (half == "A" and hour > 12):
        return None
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        zone = timezone(offset if clock["sign"] == "+" else -offset)
    time = day.time.replace(
        hour=hour % 12 + 12 * (half == "P") if half else hour,
        minute=int(clock["minute"] or 0),
        second=min(int(clock["second"] or 0), 59),  # A leap second stays in its minute.
        microsecond=int((clock["fraction"] or "")[:6].ljust(6, "0")),
        tzinfo=zone,
    )
    return WrittenTime(time, "hour", clock["name"])


def _by_pattern(text: str, pattern: str) -> WrittenTime | None:
    """Read by `strptime`, whose own %Z would drop the zone. `SeriesOptions` checks that the pattern is fine enough."""
    for name in re.findall("(?<![A-Z])(?![AP]M(?![A-Z]))[A-Z]+", text) if "%Z" in pattern else [None]:
        with suppress(ValueError):
            time = datetime.strptime(text, pattern.replace("%Z", name or ""))
            return WrittenTime(time, "hour", None if time.tzinfo else name)
    return None
