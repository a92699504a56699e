"""Say why a time could not be read. A format is suggested only after it was tried on the value."""

import re
import shlex
from dataclasses import replace
from itertools import product

import pyarrow as pa

from dcore_spark.common.options import DATE_ORDERS, SPREADSHEET_DAYS, TICKS_PER_SECOND, SeriesOptions, finest_period
from dcore_spark.read.cells.instants import COMPACT_DATES, GUESSED_SECONDS
from dcore_spark.read.cells.written_times import read_time
from dcore_spark.read.cells.zone_names import zones_that_use
from dcore_spark.slices.periods import period_label
from dcore_spark.slices.times import NUMBER, lies_in_one, parse_hours

_LIKELY_YEARS, _LIKELY_SPREADSHEET_DAYS = range(1800, 2100), range(10_000, 73_051)
_DIGITS_ONLY = ("%Y", "%Y%m", "%Y%m%d", "%y%m%d", "%d%m%Y", "%m%d%Y", "%Y%m%d%H%M%S", *COMPACT_DATES)
_DATES = ("%d %m %y", "%m %d %y", "%y %m %d", "%d %b %y", "%b %d %y", "%d %m %Y", "%m %d %Y", "%Y %m %d")
_MONTHS = ("%m %Y", "%Y %m", "%b %y", "%B %y")
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p", " %H:%M:%S %z", " %H:%M %Z", " %H:%M:%S %Z")


def explain_bad_time(value: object, options: SeriesOptions) -> str:
    """Return the clause for the message about the value's row."""
    if value is None or value == "" or value != value:
        return "its time is missing"
    text, time_format = (
        str(int(value) if isinstance(value, float) and value.is_integer() else value),
        options.time_format,
    )
    if written := next(filter(None, read_time(text, time_format)), None):
        if not lies_in_one(written.period, options.every):
            return (
                f"its time names a whole {written.period}, and no one {options.every} (pass --every {written.period})"
            )
        if written.zone_name and not written.resolved(options.zone):
            return _explain_zone_name(written.zone_name, written.time.year, options)
    if time_format and (time_format not in DATE_ORDERS or any(read_time(text))):
        return f"its time does not fit --time-format {time_format}"
    choices = _by_patterns(text, options.every)
    if re.match(NUMBER, text):
        choices = (choices + _as_counts(text, options)) or [_as_count(text, "seconds", options)]
        advice = f"pass {', or '.join(choices)}; " if all(choices) else ""
        return (
            f"its time is no Unix time from 1973 to 2099 in seconds or milliseconds ({advice}"
            "for a slice for each number, drop --every)"
        )
    if choices:
        return f"its time has a form that is not read unasked (pass {', or '.join(choices)})"
    return "its time does not exist, or has an unknown form (for such a form, give --time-format a strptime pattern)"


def patterns_for(text: str) -> list[str]:
    """Return the usual patterns that read the text, among those that are not tried unasked."""
    if text.isdigit():
        # strptime also takes one digit for a field, and so would read 20040517 as %Y%m%d%H.
        readings = ((pattern, read_time(text, pattern)[0]) for pattern in _DIGITS_ONLY)
        return [p for p, one in readings if one and one.time.year in _LIKELY_YEARS and one.time.strftime(p) == text]
    separator = mark[0] if (mark := re.search("[-/. ]", text)) else " "
    patterns = (
        day.replace(" ", separator) + clock for day, clock in [*product(_DATES, _CLOCKS), *product(_MONTHS, [""])]
    )
    return [pattern for pattern in patterns if read_time(text, pattern)[0]]


def pattern_choice(text: str, pattern: str, flags: str = "") -> str:
    """Return the flag for a pattern that reads the text, and the date that it gives."""
    written = read_time(text, pattern)[0]
    assert written
    length = {"year": 4, "month": 7}.get(finest_period(pattern), 10)
    return f"--time-format {shlex.quote(pattern)}{flags} if it means {written.time.isoformat()[:length]}"


def _by_patterns(text: str, every: str | None) -> list[str]:
    periods = {pattern: finest_period(pattern) for pattern in patterns_for(text)}
    return [
        pattern_choice(text, pattern, "" if lies_in_one(period, every) else f" --every {period}")
        for pattern, period in periods.items()
    ]


def _as_counts(text: str, options: SeriesOptions) -> list[str]:
    """Return a choice for each unit that makes the number a likely time."""
    number = int(float(text))
    units = [unit for unit, ticks in TICKS_PER_SECOND.items() if number // ticks in GUESSED_SECONDS]
    units += [SPREADSHEET_DAYS] * (number in _LIKELY_SPREADSHEET_DAYS)
    return [_as_count(text, unit, options) for unit in units]


def _as_count(text: str, unit: str, options: SeriesOptions) -> str:
    hour = int(parse_hours(pa.array([text]), replace(options, time_format=unit)).day_first[0])
    return f"--time-format {unit} if it means {period_label(hour, 'hour')[:10]}" if hour else ""


def _explain_zone_name(name: str, year: int, options: SeriesOptions) -> str:
    # With a zone already given, another could only trade these bad rows for others.
    if options.zone == "UTC" and (zones := zones_that_use(name, year)):
        flags = " or ".join(f"--zone {zone}" for zone in zones)
        return f"its zone's name, {name}, depends on the place (name the place, as with {flags})"
    return f"its zone's name, {name}, is unknown in {options.zone} (write its offset instead, such as -0500)"
