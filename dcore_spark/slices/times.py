"""Parse a time column into days, numbered as by `date.toordinal`. The number 0 stands for a missing or bad time."""

import re
from datetime import date, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from dateutil.parser import isoparse

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import from_numpy, to_numpy
from dcore_spark.common.options import DATE_ORDERS, TICKS_PER_SECOND, SeriesOptions
from dcore_spark.errors import InputError
from dcore_spark.read.cells.instants import GUESSED_SECONDS, TICKS_OF_UNIT, could_be_dates

_EPOCH, _LAST_DAY, _SECONDS_PER_DAY = date(1970, 1, 1).toordinal(), date.max.toordinal(), 86_400
# A number with an exponent needs ten digits, since a time such as 1.08E+12 has lost its hours.
_NUMBER = r"^-?([0-9]{1,19}(\.[0-9]*)?|[0-9]\.[0-9]{9,}[eE]\+?[0-9]{1,2})$"
_CLOCK = r"(?:[ T]|, ) *([01]?\d|2[0-3]):([0-5]\d)(?::(?:[0-5]\d|60)(?:[.,]\d+)?)?(?: ?([AaPp])[Mm])?"
_YEAR_FIRST, _YEAR_LAST = r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})"
_WITH_ANY_CLOCK = re.compile(rf"([-/.\d]+)(?:{_CLOCK} ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?", re.ASCII)
# Forms that name a whole month or week, and the values of --every for which that is precise enough.
_WHOLE_PERIODS = {r"\d{4}-\d\d": ("month", "year"), r"\d{4}-?W\d\d": ("week",)}


class Days(NamedTuple):
    """Each value's day, read day-first and read month-first.

    The two differ for a date such as 01/02/2004. Only the whole column can show which is meant.
    """

    day_first: Array
    month_first: Array
    is_compact_date: Array | bool = False
    """Whether a number that was taken for a Unix time could also be a date and an hour, such as 2004051723."""


def parse_days(values: pa.Array, options: SeriesOptions) -> Days:
    kind, format = values.type, options.time_format
    if pa.types.is_date(kind):
        values, kind = values.cast(pa.timestamp("s"), safe=False), pa.timestamp("s")
    if pa.types.is_timestamp(kind):
        seconds = to_numpy(values.view(pa.int64())) // TICKS_OF_UNIT[kind.unit]
        days = _seconds_to_days(seconds, options.zone if kind.tz else None, to_numpy(values.is_valid()))
        return Days(days, days)
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    if not (is_number or pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_null(kind)):
        raise InputError(f"--by names a column of {kind} values, which are no times. Name another, or drop --every.")
    if format and "%" in format:
        return _parse_distinct(values.cast(pa.large_string()), options)
    return _parse_numbers(values, options) if is_number else _parse_texts(values.cast(pa.large_string()), options)


def explain_bad_time(value: object, options: SeriesOptions) -> str:
    """Say why a value could not be read as a time, for the message about its row."""
    if value is None or value == "" or value != value:
        return "its time is missing"
    if options.time_format and options.time_format not in DATE_ORDERS:
        return f"its time does not fit --time-format {options.time_format}"
    if re.match(_NUMBER, str(value)):
        return (
            "its time is no Unix time from 1973 to 2099 in seconds or milliseconds (pass --time-format with "
            f"{', '.join(TICKS_PER_SECOND)}, or a pattern such as %Y%m%d)"
        )
    return f"its time names no one {options.every} (for another form than ISO 8601, pass --time-format with a pattern)"


def _seconds_to_days(seconds: Array, zone: str | None, is_time: Array) -> Array:
    """Return the day of each Unix time in `zone`, or 0 where `is_time` is false. Without a zone, nothing is shifted."""
    is_time = is_time & (np.abs(seconds) < _LAST_DAY * _SECONDS_PER_DAY)
    seconds = np.where(is_time, seconds, 0)
    if zone not in (None, "UTC"):
        import pandas as pd

        # pandas knows a zone's rules only for its own range of years.
        clipped = np.clip(seconds, -9 * 10**9, 9 * 10**9)
        local_times = pd.DatetimeIndex(clipped.astype("M8[s]"), tz="UTC").tz_convert(zone).tz_localize(None)
        seconds = seconds + local_times.to_numpy("M8[s]").view(np.int64) - clipped
    days = seconds // _SECONDS_PER_DAY + _EPOCH
    return np.where(is_time & (days > 0) & (days <= _LAST_DAY), days, 0)


def _parse_numbers(values: pa.Array, options: SeriesOptions) -> Days:
    is_time = to_numpy(values.is_valid())
    if pa.types.is_signed_integer(values.type):
        ticks = to_numpy(values).astype(np.int64)
    else:
        floats = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        is_time = np.abs(floats) < 2.0**63
        ticks = np.floor(np.where(is_time, floats, 0)).astype(np.int64)
    if options.time_format in TICKS_PER_SECOND:
        days = _seconds_to_days(ticks // TICKS_PER_SECOND[options.time_format], options.zone, is_time)
        return Days(days, days)
    seconds = np.where(ticks < GUESSED_SECONDS.stop, ticks, ticks // 1000)
    days = _seconds_to_days(
        seconds, options.zone, is_time & (seconds >= GUESSED_SECONDS.start) & (seconds < GUESSED_SECONDS.stop)
    )
    return Days(days, days, could_be_dates(ticks))


def _parse_texts(texts: pa.Array, options: SeriesOptions) -> Days:
    if not len(texts):
        return _parse_distinct(texts, options)
    # Arrow can cast the two usual kinds of column at once: all integers, or all ISO times with a zone.
    if re.match(_NUMBER, first := texts[0].as_py() or ""):
        if (numbers := _try_cast(texts, pa.int64())) is not None and not pc.any(pc.match_substring(texts, "x")).as_py():
            return _parse_numbers(numbers, options)
    elif first and (instants := _try_cast(texts, pa.timestamp("us", "UTC"))) is not None:
        return parse_days(instants, options)
    is_number = to_numpy(pc.match_substring_regex(texts, _NUMBER))
    numbers = texts.filter(from_numpy(is_number))
    whole = _try_cast(numbers, pa.int64())
    numeric = _parse_numbers(numbers.cast(pa.float64()) if whole is None else whole, options)
    # A time of day without a zone cannot change the day. Once it is cut off, few distinct values are left to parse.
    dates = pc.replace_substring_regex(texts.filter(from_numpy(~is_number)), f"^([-/.\\d]{{8,10}}){_CLOCK}$", r"\1")
    days = Days(np.empty(len(texts), np.int64), np.empty(len(texts), np.int64), np.empty(len(texts), bool))
    for column, of_numbers, of_dates in zip(days, numeric, _parse_distinct(dates, options), strict=True):
        np.asarray(column)[is_number], np.asarray(column)[~is_number] = of_numbers, of_dates
    return days


def _try_cast(texts: pa.Array, kind: pa.DataType) -> pa.Array | None:
    try:
        return texts.cast(kind)
    except pa.ArrowInvalid:
        return None


def _parse_distinct(texts: pa.Array, options: SeriesOptions) -> Days:
    """Parse each distinct text once, in Python."""
    encoded = texts.dictionary_encode(null_encoding="encode")
    orders = [options.time_format] * 2 if options.time_format in DATE_ORDERS else DATE_ORDERS
    readings = [[_parse_day(text or "", order, options) for order in orders] for text in encoded.dictionary.to_pylist()]
    return Days(*np.array(readings, np.int64).reshape(-1, 2)[to_numpy(encoded.indices)].T)


def _parse_day(text: str, order: str | None, options: SeriesOptions) -> int:
    try:
        if options.time_format and "%" in options.time_format:
            time = datetime.strptime(text, options.time_format)
        else:
            time = isoparse(_to_iso(text.strip(), order, options))
        return (time.astimezone(ZoneInfo(options.zone)) if time.tzinfo else time).toordinal()
    except (ValueError, OverflowError):
        return 0


def _to_iso(text: str, order: str | None, options: SeriesOptions) -> str:
    """Rewrite a date such as 31/05/2004 in ISO 8601. Text in any other form is returned as it is."""
    if text.isdigit() or any(
        re.fullmatch(form, text) and options.every not in fits for form, fits in _WHOLE_PERIODS.items()
    ):
        raise ValueError("the parser would take its first day")
    if not (match := _WITH_ANY_CLOCK.fullmatch(text)):
        return text
    day_text, hour, minute, am_pm, offset = match.groups()
    if parts := re.fullmatch(_YEAR_FIRST, day_text):
        year, month, day = parts.groups()
    elif parts := re.fullmatch(_YEAR_LAST, day_text):
        year, (day, month) = parts[3], (parts[1], parts[2]) if order == DATE_ORDERS[0] else (parts[2], parts[1])
    else:
        return text
    iso = f"{year}-{month:0>2}-{day:0>2}"
    if not offset:
        return iso
    hours = int(hour) % 12 + (12 if am_pm in "Pp" else 0) if am_pm else int(hour)
    return f"{iso}T{hours:02}:{minute}{'Z' if offset.isalpha() else offset}"
