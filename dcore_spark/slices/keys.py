"""Give each row of a series a *key*: a string from which the row's slices follow, once all keys are known.

With --every, a key encodes a `TimeKey`. Without it, the key is the label of the row's value.
"""

from dataclasses import replace
from datetime import datetime, timezone
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import from_numpy, to_numpy
from dcore_spark.common.arrow.id_types import plain_values
from dcore_spark.common.formatting import id_text
from dcore_spark.common.options import MAX_SLICES, SLICE_COLUMN, SeriesOptions
from dcore_spark.errors import InputError
from dcore_spark.graph.edge_batches import Cleaner
from dcore_spark.graph.input_stats import InputStats
from dcore_spark.read.cells.instants import COMPACT_DATES
from dcore_spark.read.rows import Rows
from dcore_spark.slices.keyed_rows import KeyedRows
from dcore_spark.slices.periods import hours_to_periods
from dcore_spark.slices.time_advice import explain_bad_time
from dcore_spark.slices.times import parse_hours

_PERIOD_BASE = 1 << 28  # It exceeds the number of any hour, so two periods can share one integer.
_FORMS_BASE = 1 << len(COMPACT_DATES)


class TimeKey(NamedTuple):
    """A row's period under each order of day and month. The fields are those of `Hours`, with periods for hours."""

    day_first: int
    month_first: int
    date_forms: int

    @classmethod
    def of(cls, key: str) -> "TimeKey":
        """Decode a key that `_time_keys` made."""
        periods, date_forms = divmod(int(key), _FORMS_BASE)
        return cls(*divmod(periods, _PERIOD_BASE), date_forms)


class KeyedBatch(NamedTuple):
    rows: KeyedRows
    stats: InputStats
    sketches: Array  # as in `CleanedBatch`


def compute_keys(rows: Rows, options: SeriesOptions) -> tuple[list[str], Array]:
    """Return the distinct keys, and the position of each row's key among them. A missing key is the empty string."""
    values = plain_values(rows.extra[SLICE_COLUMN])
    return _time_keys(values, options) if options.every else _value_keys(values)


def group_by_key(rows: Rows, cleaner: Cleaner, options: SeriesOptions) -> KeyedBatch:
    """Parse a batch's ids, drop the rows without a key as bad, and sort the rest by key."""
    values, (keys, codes) = rows.extra[SLICE_COLUMN], compute_keys(rows, options)
    rows = rows._replace(extra={"code": from_numpy(codes)})  # The codes stay with their rows as bad ones go.
    if "" in keys:
        rows = _drop_rows_without_key(rows, codes == keys.index(""), values, options)
    rows, stats = cleaner.parse_ids(rows)
    sketches = replace(cleaner, keep_loops=True).clean_parsed(rows, stats).sketches  # Each slice drops its own loops.
    return KeyedBatch(KeyedRows.sorted(rows, keys, to_numpy(rows.extra["code"])), stats, sketches)


def require_few_values(count: int, options: SeriesOptions) -> None:
    if count > MAX_SLICES and not options.every:
        raise InputError(
            f"Column {options.by!r} has over {MAX_SLICES:,} values, and a series holds at most so many slices. "
            "For a time column, add --every day, or another period."
        )


def _time_keys(values: pa.Array, options: SeriesOptions) -> tuple[list[str], Array]:
    hours = parse_hours(values, options)
    day_first = month_first = hours_to_periods(hours.day_first, options.every)
    if hours.month_first is not hours.day_first:
        month_first = hours_to_periods(hours.month_first, options.every)
    periods = day_first * _PERIOD_BASE + month_first
    encoded = from_numpy(_FORMS_BASE * periods + hours.date_forms * (periods > 0)).dictionary_encode()
    return [str(key or "") for key in encoded.dictionary.to_pylist()], to_numpy(encoded.indices)


def _value_keys(values: pa.Array) -> tuple[list[str], Array]:
    if pa.types.is_timestamp(values.type):
        values = values.cast(pa.timestamp("us", values.type.tz), safe=False)
    encoded = (values.cast(pa.string()) if pa.types.is_null(values.type) else values).dictionary_encode("encode")
    positions: dict[str, int] = {}
    # Values can share a label, as null and the empty text do.
    codes = [positions.setdefault(_label(value), len(positions)) for value in encoded.dictionary.to_pylist()]
    return list(positions), np.array(codes, np.int32)[to_numpy(encoded.indices)]


def _label(value: object) -> str:
    """Return a value's label, which is the same whatever file format the value came from."""
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime) and value.tzinfo:
        return str(value.astimezone(timezone.utc).replace(tzinfo=None))
    return id_text(int(value) if isinstance(value, float) and value.is_integer() else value)


def _drop_rows_without_key(rows: Rows, is_bad: Array, values: pa.Array, options: SeriesOptions) -> Rows:
    assert rows.dst is not None
    first = int(is_bad.argmax())
    first_value = values[first : first + 1]
    value = (first_value.view(pa.int64()) if pa.types.is_timestamp(first_value.type) else first_value)[0].as_py()
    problem = explain_bad_time(value, options) if options.every else f"its value in column {options.by!r} is missing"
    if pa.types.is_temporal(values.type) and value is not None:
        problem = "its time lies outside the years 1 to 9999"
    example = f"{rows.src[first].as_py()} -> {rows.dst[first].as_py()}"
    if value not in (None, ""):
        example += f" at {str(value)[:80]!r}"
    return rows.without_bad(is_bad, problem, example, rows.file)
