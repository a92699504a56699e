"""Parse a time column into local hours, which `periods.py` explains. The number 0 stands for a missing or bad time."""

import re
from datetime import date, datetime, timedelta, timezone
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import from_numpy, to_numpy
from dcore_spark.common.options import PERIODS, SPREADSHEET_DAYS, TICKS_PER_SECOND, SeriesOptions
from dcore_spark.errors import InputError
from dcore_spark.read.cells.instants import GUESSED_SECONDS, TICKS_OF_UNIT, date_forms
from dcore_spark.read.cells.written_times import WrittenTime, read_time
from dcore_spark.slices.periods import local_hour

_EPOCH, _LAST_DAY, _SECONDS_PER_DAY = date(1970, 1, 1).toordinal(), date.max.toordinal(), 86_400
# Spreadsheets count a 29 February 1900 that never was, so their numbers are right only from the day after it.
_SPREADSHEET_1970, _FIRST_SPREADSHEET_DAY = 25_569, 61
# A number with an exponent needs ten digits, since a time such as 1.08E+12 has lost its hours.
NUMBER = r"^-?([0-9]{1,19}(\.[0-9]*)?|[0-9]\.[0-9]{9,}[eE]\+?[0-9]{1,2})$"
_WITH_A_PLAIN_CLOCK = (
    r"^(\d+[-/.]\d+[-/.]\d+|[\w ,-]*[A-Za-z]{3}[\w ,-]*\d{4})(?:[ T]|, ) *([01]?\d|2[0-3]):[0-5]\d"
    r"(?::(?:[0-5]\d|60)(?:[.,]\d+)?)?( ?[AaPp][Mm])?$"
)


class Hours(NamedTuple):
    """Each value's local hour, read day-first and read month-first.

    The two differ for a date such as 01/02/2004. Only the whole column can show which is meant.
    """

    day_first: Array
    month_first: Array
    date_forms: Array | int = 0
    """The `date_forms` of a number that was taken for a Unix time, but could be a date such as 2004051723."""


def parse_hours(values: pa.Array, options: SeriesOptions) -> Hours:
    kind, format = values.type, options.time_format
    if pa.types.is_date(kind):
        if options.every == "hour":
            raise InputError(f"Column {options.by!r} holds dates without a time of day. Pass --every day.")
        values, kind = values.cast(pa.timestamp("s"), safe=False), pa.timestamp("s")
    if pa.types.is_timestamp(kind):
        seconds = to_numpy(values.view(pa.int64())) // TICKS_OF_UNIT[kind.unit]
        hours = _seconds_to_hours(seconds, options.zone if kind.tz else "UTC", to_numpy(values.is_valid()))
        return Hours(hours, hours)
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    if not (is_number or pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_null(kind)):
        raise InputError(f"--by names a column of {kind} values, which are no times. Name another, or drop --every.")
    if format and "%" in format:
        return _parse_distinct(values.cast(pa.large_string()), options)
    return _parse_numbers(values, options) if is_number else _parse_texts(values.cast(pa.large_string()), options)


def lies_in_one(period: str, every: str | None) -> bool:
    """Return whether such a period always lies within one period of `every`. A week can straddle any longer one."""
    return period == every or (period != "week" and PERIODS.index(period) < PERIODS.index(str(every)))


def _seconds_to_hours(seconds: Array, zone: str, is_time: Array) -> Array:
    """Return the local hour of each Unix time in `zone`, or 0 where `is_time` is false."""
    is_time = is_time & (np.abs(seconds) < _LAST_DAY * _SECONDS_PER_DAY)
    seconds = np.where(is_time, seconds, 0)
    offsets, folds = (0, 0) if zone == "UTC" else _offsets_and_folds(seconds, ZoneInfo(zone))
    hours = (seconds + offsets) // 3600 + 24 * _EPOCH
    return np.where(is_time & (hours >= 24) & (hours < 24 * (_LAST_DAY + 1)), 2 * hours + folds, 0)


def _offsets_and_folds(seconds: Array, zone: ZoneInfo) -> tuple[Array, Array]:
    """Ask the zone about both ends of each day, and about single times only on days when the clocks change."""
    epoch = datetime(1970, 1, 1, tzinfo=timezone.utc)

    def look_up(instants: Array) -> Array:
        in_range = np.clip(instants, (2 - _EPOCH) * _SECONDS_PER_DAY, (_LAST_DAY - 1 - _EPOCH) * _SECONDS_PER_DAY)
        times = ((epoch + timedelta(seconds=instant)).astimezone(zone) for instant in in_range.tolist())
        found = [((time.utcoffset() or timedelta()).total_seconds(), time.fold) for time in times]
        return np.array(found, np.int64).reshape(-1, 2)

    days = from_numpy(seconds // _SECONDS_PER_DAY).dictionary_encode()
    starts, codes = to_numpy(days.dictionary) * _SECONDS_PER_DAY, to_numpy(days.indices)
    at_start, at_end = look_up(starts), look_up(starts + _SECONDS_PER_DAY - 1)
    offsets, folds = at_start[:, 0][codes], at_start[:, 1][codes]
    unsure = np.flatnonzero((at_start != at_end).any(axis=1)[codes])
    distinct, positions = np.unique(seconds[unsure], return_inverse=True)
    offsets[unsure], folds[unsure] = look_up(distinct)[positions].T
    return offsets, folds


def _parse_numbers(values: pa.Array, options: SeriesOptions) -> Hours:
    is_time, in_days = to_numpy(values.is_valid()), options.time_format == SPREADSHEET_DAYS
    if pa.types.is_signed_integer(values.type) and not in_days:
        ticks = to_numpy(values).astype(np.int64)
    else:
        floats = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        if in_days:  # To the nearest second, since 2:00 is saved as 0.08333.
            is_day = (floats >= _FIRST_SPREADSHEET_DAY) & (floats < _LAST_DAY)
            floats = np.round((np.where(is_day, floats, np.nan) - _SPREADSHEET_1970) * _SECONDS_PER_DAY)
        is_time = np.abs(floats) < 2.0**63
        ticks = np.floor(np.where(is_time, floats, 0)).astype(np.int64)
    if in_days:
        return Hours(hours := _seconds_to_hours(ticks, "UTC", is_time), hours)  # They have no zone, so they stand.
    if options.time_format in TICKS_PER_SECOND:
        hours = _seconds_to_hours(ticks // TICKS_PER_SECOND[options.time_format], options.zone, is_time)
        return Hours(hours, hours)
    seconds = np.where(ticks < GUESSED_SECONDS.stop, ticks, ticks // 1000)
    hours = _seconds_to_hours(
        seconds, options.zone, is_time & (seconds >= GUESSED_SECONDS.start) & (seconds < GUESSED_SECONDS.stop)
    )
    return Hours(hours, hours, date_forms(ticks))


def _parse_texts(texts: pa.Array, options: SeriesOptions) -> Hours:
    if not len(texts):
        return _parse_distinct(texts, options)
    # Arrow can cast the two usual kinds of column at once: all integers, or all ISO times with a zone.
    if re.match(NUMBER, first := texts[0].as_py() or ""):
        if (numbers := _try_cast(texts, pa.int64())) is not None and not pc.any(pc.match_substring(texts, "x")).as_py():
            return _parse_numbers(numbers, options)
    elif first and (instants := _try_cast(texts, pa.timestamp("us", "UTC"))) is not None:
        return parse_hours(instants, options)
    is_number = to_numpy(pc.match_substring_regex(texts, NUMBER))
    numbers = texts.filter(from_numpy(is_number))
    whole = _try_cast(numbers, pa.int64())
    numeric = _parse_numbers(numbers.cast(pa.float64()) if whole is None else whole, options)
    # A clock without a zone cannot change the day, nor its minutes the hour. Cutting them leaves few values.
    kept = r"\1 \2:00\3" if options.every == "hour" else r"\1"
    dates = pc.replace_substring_regex(texts.filter(from_numpy(~is_number)), _WITH_A_PLAIN_CLOCK, kept)
    hours = Hours(*np.empty((3, len(texts)), np.int64))
    for column, of_numbers, of_dates in zip(hours, numeric, _parse_distinct(dates, options), strict=True):
        np.asarray(column)[is_number], np.asarray(column)[~is_number] = of_numbers, of_dates
    return hours


def _try_cast(texts: pa.Array, kind: pa.DataType) -> pa.Array | None:
    try:
        return texts.cast(kind)
    except pa.ArrowInvalid:
        return None


def _parse_distinct(texts: pa.Array, options: SeriesOptions) -> Hours:
    """Parse each distinct text once, in Python."""
    encoded, readings = texts.dictionary_encode(null_encoding="encode"), []
    for text in encoded.dictionary.to_pylist():
        day_first, month_first = read_time(text or "", options.time_format)
        hour = _hour_of(day_first, options)
        readings.append((hour, hour if month_first is day_first else _hour_of(month_first, options)))
    return Hours(*np.array(readings, np.int64).reshape(-1, 2)[to_numpy(encoded.indices)].T)


def _hour_of(written: WrittenTime | None, options: SeriesOptions) -> int:
    if not written or not lies_in_one(written.period, options.every) or not (time := written.resolved(options.zone)):
        return 0
    try:
        if time.tzinfo:
            time = time.astimezone(timezone.utc if options.zone == "UTC" else ZoneInfo(options.zone))
    except OverflowError:
        return 0
    return local_hour(time)
