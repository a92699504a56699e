"""Compare a column's cells with a condition's value: numbers as numbers, times as times, and the rest as text.

A typed column decides which it is. For cells of text, the value does.
"""

import math
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import binary_scalar, bytes_of, to_numpy
from dcore_spark.common.arrow.id_types import plain_values
from dcore_spark.common.conditions import Condition
from dcore_spark.read.cells.instants import (
    GUESSED_SECONDS,
    TICKS_OF_UNIT,
    date_forms,
    day_first_and_month_first,
    iso_instant,
)
from dcore_spark.read.cells.numbers import holds_numbers, holds_text, read_numbers, with_point_and_comma
from dcore_spark.read.cells.readings import DistinctCells, read_distinct

FAILS, PASSES, UNREADABLE, AMBIGUOUS = range(4)
"""The verdicts on a cell. An ambiguous one, such as `1,234`, passes by one reading and fails by the other."""
_TRUTHS = {"true": 1, "yes": 1, "1": 1, "false": 0, "no": 0, "0": 0}
_ARROW_FUNCTIONS = {
    "=": "equal",
    "!=": "not_equal",
    "<": "less",
    "<=": "less_equal",
    ">": "greater",
    ">=": "greater_equal",
}
_LARGEST_MANTISSA = 2**63 - 1


class Incomparable(Exception):
    """The value suits no cell of this column. The message is a clause that can follow the column's name."""


def verdicts_on(cells: pa.Array, condition: Condition, *, is_typed: bool) -> Array:
    """Return the verdict on each cell. A missing one fails.

    Without `is_typed` the cells were text, though a reader may have turned this batch into numbers.
    """
    cells, kind = (plain := plain_values(cells)), plain.type
    number, instant = _number_in(condition), _instant_in(condition)
    if holds_text(kind) or not is_typed:
        if instant is not None:
            return _compare_text_as_times(cells.cast(pa.large_string()), condition, instant)
        if number is None or condition.is_quoted:
            return _compare_text(cells.cast(pa.large_string()), condition)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        if instant is None:
            raise Incomparable("holds times. Write the value as 2020-01-31, or 2020-01-31 18:00")
        return _compare_times(cells, condition, instant)
    if pa.types.is_boolean(kind):
        if (truth := _TRUTHS.get(condition.value.lower())) is None:
            raise Incomparable("holds true and false. Give one of them as the value")
        return _where_valid(cells, condition.holds(to_numpy(cells), truth))
    if not (holds_numbers(kind) or holds_text(kind)):
        raise Incomparable(f"holds {kind} values. Choose a column of numbers, times or text")
    if instant is not None:
        return _compare_text_as_times(cells.cast(pa.large_string()), condition, instant)
    if number is None:
        raise Incomparable("holds numbers. Give one as the value, such as 4 or 0.5")
    return _compare_numbers(cells, condition, number)


def _number_in(condition: Condition) -> Fraction | None:
    readings = set(with_point_and_comma(condition.value)) - {None}
    if len(readings) > 1 and not condition.is_quoted:
        raise Incomparable("cannot be compared with a value whose comma has two meanings. Write it as 1234 or 1.234")
    return readings.pop() if len(readings) == 1 and not condition.is_about_time else None


def _instant_in(condition: Condition) -> Fraction | None:
    instant = iso_instant(condition.value) if condition.is_about_time else None
    if instant is None and condition.is_about_time and not condition.is_quoted:
        raise Incomparable("cannot be compared with that date. Write it as 2020-01-31, or in quotes if it is text")
    return instant


def _compare_numbers(cells: pa.Array, condition: Condition, value: Fraction) -> Array:
    if pa.types.is_signed_integer(cells.type):
        return _where_valid(cells, _compare_integers(to_numpy(cells), condition, value))
    if cells.type in (pa.float32(), pa.float64()):
        floats = to_numpy(cells)
        with np.errstate(over="ignore"):  # The value is rounded as the cells were, so that a stored 0.1 equals it.
            rounded = floats.dtype.type(value if abs(value) < 1e308 else math.inf if value > 0 else -math.inf)
        return _where_valid(cells, condition.holds(floats, rounded) & (floats == floats))
    mantissas, exponents, odd, odd_cells = read_numbers(cells)
    lowest, verdicts = int(exponents.min(initial=0)), np.zeros(len(cells), np.uint8)
    for exponent in (lowest + np.flatnonzero(np.bincount(exponents - lowest))).tolist():
        passes = _compare_integers(mantissas, condition, value / Fraction(10) ** exponent)
        verdicts |= passes & (exponents == exponent)
    verdicts[odd] = _judge(odd_cells, condition, value)
    if condition.operator == "=":  # A word equals no number, as the chromosome X is not 1.
        unreadable = np.flatnonzero(verdicts == UNREADABLE)
        words = cells.take(unreadable).to_pylist() if len(unreadable) else []
        verdicts[unreadable[[any(map(str.isalpha, word)) for word in words]]] = FAILS
    return verdicts


def _compare_integers(integers: Array, condition: Condition, value: Fraction) -> Array:
    """Compare exactly, though the value may be a fraction, or beyond 64 bits."""
    floor = math.floor(value)
    if abs(floor) > _LARGEST_MANTISSA:
        return np.full(len(integers), condition.holds(0, value))
    integers = integers.astype(np.int64, copy=False)
    if floor == value:
        return np.asarray(condition.holds(integers, floor))
    return np.asarray(condition.holds(np.where(integers > floor, np.int8(1), np.int8(-1)), 0))


def _compare_times(cells: pa.Array, condition: Condition, instant: Fraction) -> Array:
    times = cells.cast(pa.timestamp("s"), safe=False) if pa.types.is_date(cells.type) else cells
    ticks = to_numpy(times.view(pa.int64()))
    return _where_valid(times, _compare_integers(ticks, condition, instant * TICKS_OF_UNIT[times.type.unit]))


def _compare_text_as_times(texts: pa.Array, condition: Condition, instant: Fraction) -> Array:
    """Arrow can cast the usual columns at once: Unix times, and ISO times that all have a zone or all lack one."""
    mantissas, exponents, odd, _ = read_numbers(texts[:1])
    if len(mantissas) and not len(odd) and not exponents.any():
        with suppress(pa.ArrowInvalid):
            return _compare_unix_times(texts.cast(pa.int64()), condition, instant)
    for zone in (None, "UTC"):
        with suppress(pa.ArrowInvalid):
            return _compare_times(texts.cast(pa.timestamp("us", zone)), condition, instant)
    return _judge(read_distinct(texts, day_first_and_month_first), condition, instant)


def _compare_unix_times(cells: pa.Array, condition: Condition, instant: Fraction) -> Array:
    ticks = to_numpy(cells)
    if date_forms(ticks).all():
        raise Incomparable("holds numbers that could be Unix times, or dates with an hour. Give a number as the value")
    milliseconds = np.where(ticks < GUESSED_SECONDS.stop, 1000 * np.maximum(ticks, 0), ticks)
    is_time = (milliseconds >= 1000 * GUESSED_SECONDS.start) & (milliseconds < 1000 * GUESSED_SECONDS.stop)
    return _where_valid(
        cells, np.where(is_time, _compare_integers(milliseconds, condition, 1000 * instant), UNREADABLE)
    )


def _compare_text(texts: pa.Array, condition: Condition) -> Array:
    import pyarrow.compute as pc

    if (
        condition.value.lower() in ("true", "false") and not condition.is_quoted
    ):  # Each tool has its own case for these.
        texts, condition = pc.ascii_lower(texts), condition._replace(value=condition.value.lower())
    value = binary_scalar(condition.value.encode(errors="surrogateescape"))
    passes = to_numpy(pc.call_function(_ARROW_FUNCTIONS[condition.operator], [texts.view(pa.large_binary()), value]))
    verdicts = (passes & (np.diff(bytes_of(texts)[0]) > 0)).astype(np.uint8)
    if condition.operator not in ("=", "!=") and not condition.is_quoted:
        # As text, 10 would come before 9.
        verdicts[to_numpy(pc.match_substring_regex(texts, r"^[-+]?\d[\d.,:/ -]*$"))] = UNREADABLE
    return verdicts


def _judge(cells: DistinctCells[Fraction], condition: Condition, value: Fraction) -> Array:
    def verdict(readings: tuple[Fraction, ...] | None) -> int:
        if not readings:
            return FAILS if readings is None else UNREADABLE
        outcomes = {condition.holds(reading, value) for reading in readings}
        return AMBIGUOUS if len(outcomes) > 1 else PASSES if outcomes.pop() else FAILS

    verdicts: Array = np.array(list(map(verdict, cells.readings)), np.uint8)[cells.codes]
    return verdicts


def _where_valid(cells: pa.Array, verdicts: Array) -> Array:
    verdicts = verdicts.astype(np.uint8)
    return verdicts * to_numpy(cells.is_valid()) if cells.null_count else verdicts
