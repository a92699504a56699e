"""The day of each value in a time column, as `date.toordinal` counts it. 0 stands for no time."""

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

_EPOCH, _LAST_DAY, _SECONDS_PER_DAY = date(1970, 1, 1).toordinal(), date.max.toordinal(), 86_400
# 1973 to 2099. A smaller number is as likely a year, a date such as 20040517, or counted from some other start.
_GUESSED_SECONDS = range(10**8, 4_102_444_800)
_ARROW_TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_NUMBER = r"^-?([0-9]{1,19}(\.[0-9]*)?|[0-9]\.[0-9]{9,}[eE]\+?[0-9]{1,2})$"  # 1.08E+12 has lost its hours
_CLOCK = r"(?:[ T]|, ) *([01]?\d|2[0-3]):([0-5]\d)(?::(?:[0-5]\d|60)(?:[.,]\d+)?)?(?: ?([AaPp])[Mm])?"
_YEAR_FIRST, _YEAR_LAST = r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})"
_WITH_ANY_CLOCK = re.compile(rf"([-/.\d]+)(?:{_CLOCK} ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?", re.ASCII)
_WHOLE_PERIODS = {r"\d{4}-\d\d": ("month", "year"), r"\d{4}-?W\d\d": ("week",)}


class Days(NamedTuple):
    """The two differ for a date such as 01/02/2004. Only the whole column can show which is meant."""

    day_first: Array
    month_first: Array
    is_compact_date: Array | bool = False
    """Of Unix times: whether the digits could also be a date, such as 2004051723."""


def days_of(values: pa.Array, options: SeriesOptions) -> Days:
    kind, format = values.type, options.time_format
    if pa.types.is_date(kind):
        values, kind = values.cast(pa.timestamp("s"), safe=False), pa.timestamp("s")
    if pa.types.is_timestamp(kind):
        seconds = to_numpy(values.view(pa.int64())) // _ARROW_TICKS[kind.unit]
        days = _days_at(seconds, options.zone if kind.tz else None, to_numpy(values.is_valid()))
        return Days(days, days)
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    if not (is_number or pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_null(kind)):
        raise InputError(f"--by names a column of {kind} values, which are no times. Name another, or drop --every.")
    if format and "%" in format:
        return _from_distinct(values.cast(pa.large_string()), options)
    return _from_numbers(values, options) if is_number else _from_texts(values.cast(pa.large_string()), options)


def why_no_time(value: object, options: SeriesOptions) -> str:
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


def _days_at(seconds: Array, zone: str | None, is_time: Array) -> Array:
    """Without a zone they are taken as they stand."""
    is_time = is_time & (np.abs(seconds) < _LAST_DAY * _SECONDS_PER_DAY)
    seconds = np.where(is_time, seconds, 0)
    if zone not in (None, "UTC"):
        import pandas as pd

        # pandas knows a zone's rules only for its own range of years.
        known = np.clip(seconds, -9 * 10**9, 9 * 10**9)
        there = pd.DatetimeIndex(known.astype("M8[s]"), tz="UTC").tz_convert(zone).tz_localize(None)
        seconds = seconds + there.to_numpy("M8[s]").view(np.int64) - known
    days = seconds // _SECONDS_PER_DAY + _EPOCH
    return np.where(is_time & (days > 0) & (days <= _LAST_DAY), days, 0)


def _from_numbers(values: pa.Array, options: SeriesOptions) -> Days:
    is_time = to_numpy(values.is_valid())
    if pa.types.is_signed_integer(values.type):
        ticks = to_numpy(values).astype(np.int64)
    else:
        floats = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        is_time = np.abs(floats) < 2.0**63
        ticks = np.floor(np.where(is_time, floats, 0)).astype(np.int64)
    if options.time_format in TICKS_PER_SECOND:
        days = _days_at(ticks // TICKS_PER_SECOND[options.time_format], options.zone, is_time)
        return Days(days, days)
    seconds = np.where(ticks < _GUESSED_SECONDS.stop, ticks, ticks // 1000)
    days = _days_at(
        seconds, options.zone, is_time & (seconds >= _GUESSED_SECONDS.start) & (seconds < _GUESSED_SECONDS.stop)
    )
    return Days(days, days, _could_be_dates(ticks))


def _could_be_dates(numbers: Array) -> Array:
    """Of ten or twelve digits: a year of four or of two, the month, the day and a clock."""
    ten = np.where(numbers < 10**10, numbers, numbers // 100)
    has_century = (ten >= 1900_00_00_00) & (ten < 2100_00_00_00)
    could: Array = (has_century & _ends_in_an_hour(ten)) | (_ends_in_an_hour(ten // 100) & (ten % 100 < 60))
    return could


def _ends_in_an_hour(numbers: Array) -> Array:
    month, day = numbers // 10**4 % 100, numbers // 100 % 100
    does: Array = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31) & (numbers % 100 < 24)
    return does


def _from_texts(texts: pa.Array, options: SeriesOptions) -> Days:
    if not len(texts):
        return _from_distinct(texts, options)
    # The two usual columns take a quick way.
    if re.match(_NUMBER, first := texts[0].as_py() or ""):
        if (numbers := _cast(texts, pa.int64())) is not None and not pc.any(pc.match_substring(texts, "x")).as_py():
            return _from_numbers(numbers, options)
    elif first and (instants := _cast(texts, pa.timestamp("us", "UTC"))) is not None:
        return days_of(instants, options)
    is_number = to_numpy(pc.match_substring_regex(texts, _NUMBER))
    numbers = texts.filter(from_numpy(is_number))
    whole = _cast(numbers, pa.int64())
    numeric = _from_numbers(numbers.cast(pa.float64()) if whole is None else whole, options)
    # A clock with no zone cannot change the day, and without it few values are distinct.
    dates = pc.replace_substring_regex(texts.filter(from_numpy(~is_number)), f"^([-/.\\d]{{8,10}}){_CLOCK}$", r"\1")
    days = Days(np.empty(len(texts), np.int64), np.empty(len(texts), np.int64), np.empty(len(texts), bool))
    for column, of_numbers, of_dates in zip(days, numeric, _from_distinct(dates, options), strict=True):
        np.asarray(column)[is_number], np.asarray(column)[~is_number] = of_numbers, of_dates
    return days


def _cast(texts: pa.Array, kind: pa.DataType) -> pa.Array | None:
    try:
        return texts.cast(kind)
    except pa.ArrowInvalid:
        return None


def _from_distinct(texts: pa.Array, options: SeriesOptions) -> Days:
    encoded = texts.dictionary_encode(null_encoding="encode")
    orders = [options.time_format] * 2 if options.time_format in DATE_ORDERS else DATE_ORDERS
    readings = [[_day_in(text or "", order, options) for order in orders] for text in encoded.dictionary.to_pylist()]
    return Days(*np.array(readings, np.int64).reshape(-1, 2)[to_numpy(encoded.indices)].T)


def _day_in(text: str, order: str | None, options: SeriesOptions) -> int:
    try:
        if options.time_format and "%" in options.time_format:
            time = datetime.strptime(text, options.time_format)
        else:
            time = isoparse(_as_iso(text.strip(), order, options))
        return (time.astimezone(ZoneInfo(options.zone)) if time.tzinfo else time).toordinal()
    except (ValueError, OverflowError):
        return 0


def _as_iso(text: str, order: str | None, options: SeriesOptions) -> str:
    if text.isdigit() or any(
        re.fullmatch(form, text) and options.every not in fits for form, fits in _WHOLE_PERIODS.items()
    ):
        raise ValueError("the parser would take its first day")
    if not (found := _WITH_ANY_CLOCK.fullmatch(text)):
        return text
    day_text, hour, minute, half, offset = found.groups()
    if parts := re.fullmatch(_YEAR_FIRST, day_text):
        year, month, day = parts.groups()
    elif parts := re.fullmatch(_YEAR_LAST, day_text):
        year, (day, month) = parts[3], (parts[1], parts[2]) if order == DATE_ORDERS[0] else (parts[2], parts[1])
    else:
        return text
    iso = f"{year}-{month:0>2}-{day:0>2}"
    if not offset:
        return iso
    hours = int(hour) % 12 + (12 if half in "Pp" else 0) if half else int(hour)
    return f"{iso}T{hours:02}:{minute}{'Z' if offset.isalpha() else offset}"
