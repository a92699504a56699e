"""Open columns and graphs that are already in this process's memory."""

import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import cache
from numbers import Number
from typing import Any

import numpy as np
import pyarrow as pa

from dcore_spark.common.arrow.buffers import from_numpy
from dcore_spark.common.arrow.id_types import VOID, IdType, uuids_as_text, without_views
from dcore_spark.common.options import SLICE_COLUMN, ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.read.cells.weight_warning import weight_warnings
from dcore_spark.read.columns.request import ColumnRequest, direction_column
from dcore_spark.read.columns.selection import (
    SAMPLE_ROWS,
    TypedColumn,
    pandas_periods_error,
    sample_text,
    selection_with_ends,
)
from dcore_spark.read.columns.value_profiles import ColumnValues
from dcore_spark.read.delimited.non_edge_lists import looks_like_a_matrix
from dcore_spark.read.records import RowNumbers
from dcore_spark.read.source import InputColumns, MemoryScan, RecordScan, Source

_EXACT_FLOAT_LIMIT = 2**53


def read_columns(
    name: str,
    names: Sequence[str] | None,
    columns: Sequence[Any],
    options: ReadOptions,
    request: ColumnRequest,
    ordered: int | None = None,
) -> Source:
    """Open a table whose columns are Arrow or NumPy arrays, pandas Series or lists.

    Only the selected columns are converted to Arrow.
    """
    labels = list(names or map(str, range(1, len(columns) + 1)))

    @cache
    def sample() -> list[ColumnValues]:
        # In a sorted list, only the last rows show how far the ids go.
        last = slice(max(SAMPLE_ROWS, len(columns[0]) - 20), None)
        return [
            [*_as_text(_slice_rows(column, slice(SAMPLE_ROWS))), *_as_text(_slice_rows(column, last))]
            for column in columns
        ]

    if not request.vertices and not request.is_explicit and not (names and request.is_header(names)):
        _refuse_other_shapes(name, columns)
    ends = request.positions(names, len(columns), name, sample, ordered=ordered)
    arrays = {end: to_id_array(columns[end], f"Column {labels[end]!r} of {name}") for end in ends}
    if (direction := direction_column(names, ends, options)) is not None:
        with suppress(InputError):  # A column that cannot be converted states no direction.
            arrays[direction] = to_id_array(columns[direction], "")
    for position in set(request.extra_positions(names, len(columns), name, ends).values()) - set(ends):
        if _holds_periods(columns[position]):
            raise pandas_periods_error(f"Column {labels[position]!r} of {name}")
        what = f"Column {labels[position]!r} of {name}"
        arrays[position] = (to_id_array if request.extra_for(SLICE_COLUMN) else _to_value_array)(
            _unlike_times_as_text(columns[position]), what
        )
    typed = [TypedColumn(label, IdType.of(arrays[i].type) if i in arrays else VOID) for i, label in enumerate(labels)]
    selection = selection_with_ends(typed, ends, name, options, request)
    selected = pa.Table.from_arrays([arrays[i] for i in selection.positions], [""] * len(selection.positions))
    description = selection.description if names else " -> ".join(f"column {end + 1}" for end in ends)
    source = Source(name, description, [MemoryScan(selected, selection)], selection.id_type)
    if request.extra or options.split or selection.lists:
        source.columns = InputColumns(names, bool(selection.lists))
    if request.needs_records:
        numbered = selected.append_column("", from_numpy(np.arange(len(selected), dtype=np.int64)))
        source.record_scan = RecordScan(MemoryScan(numbered, selection._replace(record_width=1)), RowNumbers())
    others = [
        at for at, column in enumerate(columns) if at not in selection.positions and _starts_with_a_number(column)
    ]
    source.warnings += weight_warnings(name, names, others, request, lambda at: _first_values(columns[at], SAMPLE_ROWS))
    return source.with_sides(selection.evidence, options)


def read_arrow(table: pa.Table | pa.RecordBatch, name: str, options: ReadOptions, request: ColumnRequest) -> Source:
    return read_columns(name, table.schema.names, table.columns, options, request)


def with_edge_attributes(source: Source, attributes: Sequence[Mapping[Any, Any]], request: ColumnRequest) -> Source:
    """Add the extra columns to a graph object's `Source`. `attributes` are those of each edge, in order."""
    edges = source.scans[0]
    assert isinstance(edges, MemoryScan)
    keys = list(dict.fromkeys(key for values in attributes for key in values))
    if not keys:
        return source
    names, table, first = list(map(str, keys)), edges.table, max(edges.selection.positions) + 1
    positions = request.extra_positions(names, len(names), source.name, ())
    selection = edges.selection._replace(extra={name: first + at for name, at in positions.items()})
    for place, position in enumerate(selection.positions):
        if position >= first:
            values = [values.get(keys[position - first]) for values in attributes]
            table = table.add_column(
                place, "", _to_value_array(_unlike_times_as_text(values), f"The attribute {names[position - first]!r}")
            )
    source.scans[0], source.columns = MemoryScan(table, selection), InputColumns(names)
    return source


def read_graph(name: str, kind: str, vertices: pa.Array, edges: dict[str, Any], options: ReadOptions) -> Source:
    """Open a graph with a vertex list. `edges` has the columns src and dst, and perhaps Gephi's type."""
    plain = ReadOptions(undirected=options.undirected)
    source = read_arrow(pa.table(edges), name, plain, ColumnRequest(plain, vertices=False))
    source.scans += read_arrow(pa.table({"id": vertices}), name, plain, ColumnRequest(plain, vertices=True)).scans
    source.description, source.literal_ids = kind, True
    return source


def read_lists(
    name: str, kind: str, vertices: Sequence[Any], edges: Sequence[tuple[Any, Any, bool]], options: ReadOptions
) -> Source:
    """Open a graph from Python lists. Each edge is (src, dst, undirected)."""
    ids = to_id_array(
        [*vertices, *(edge[0] for edge in edges), *(edge[1] for edge in edges)], f"The vertices of {name}"
    )
    src, dst = ids[len(vertices) : len(vertices) + len(edges)], ids[len(vertices) + len(edges) :]
    types = pa.array(["undirected" if edge[2] else "" for edge in edges], pa.string())
    return read_graph(name, kind, ids[: len(vertices)], {"src": src, "dst": dst, "type": types}, options)


def to_id_array(values: Any, what: str) -> pa.Array:
    """Convert values to an Arrow array of a type that Spark has. `what` names them in a message."""
    try:
        ids = values if isinstance(values, pa.Array | pa.ChunkedArray) else _from_objects(values)
        if pa.types.is_dictionary(ids.type):
            ids = ids.cast(pa.dictionary(pa.int64(), without_views(ids.type.value_type))).cast(
                without_views(ids.type.value_type)
            )
        if ids.type == pa.uuid():
            ids = uuids_as_text(ids.combine_chunks() if isinstance(ids, pa.ChunkedArray) else ids)
        if pa.types.is_unsigned_integer(ids.type) or pa.types.is_null(ids.type) or _are_whole_floats(ids):
            ids = ids.cast(pa.int64())
    except (pa.ArrowException, TypeError, OverflowError, UnicodeError) as error:
        raise InputError(
            f"{what} must be all 64-bit integers or all strings ({error}). Convert the ids with str."
        ) from error
    return ids if without_views(ids.type) == ids.type else ids.cast(without_views(ids.type))


def _to_value_array(values: Any, what: str) -> pa.Array:
    """Convert values to Arrow. Numbers among words, such as `n/a`, become text."""
    if isinstance(values, pa.Array | pa.ChunkedArray) or getattr(values, "dtype", None) == np.float64:
        array = values if isinstance(values, pa.Array | pa.ChunkedArray) else _from_objects(values)
        return array if pa.types.is_floating(array.type) else to_id_array(array, what)
    try:
        return to_id_array(values, what)
    except InputError:
        return pa.array([None if value is None else str(value) for value in values], pa.large_string())


def _unlike_times_as_text(values: Any) -> Any:
    """Write out a mixture of dates, plain times and zoned times, since Arrow would cast all to the first one's kind."""
    if isinstance(values, pa.Array | pa.ChunkedArray) or getattr(values, "dtype", object) not in (object, "category"):
        return values
    if not any(issubclass(kind, date) for kind in set(map(type, values))):
        return values
    times = (value for value in values if isinstance(value, date) and value == value)
    if len({time.tzinfo is None if isinstance(time, datetime) else None for time in times}) < 2:
        return values
    import pandas as pd

    return [None if pd.isna(value) else str(value) for value in values]


def _starts_with_a_number(column: Any) -> bool:
    return any(isinstance(value, Number) and not isinstance(value, bool) for value in _first_values(column, 5))


def _holds_periods(column: Any) -> bool:
    kind: Any = getattr(column, "dtype", getattr(column, "type", ""))
    kind = kind.categories.dtype if hasattr(kind, "categories") else kind
    return str(kind).startswith(("period", "interval", "extension<pandas."))


def _from_objects(values: Any) -> pa.Array:
    if getattr(values, "dtype", object) == object:  # noqa: E721 - NumPy's own comparison
        kinds = set(map(type, values))
        if uuid.UUID in kinds:
            values = [str(value) if isinstance(value, uuid.UUID) else value for value in values]
        elif kinds & {tuple, frozenset}:
            raise TypeError("tuples as ids")  # Arrow would take each for a list of ids.
        elif bytes in kinds and str in kinds:
            raise TypeError("bytes beside strings")  # Arrow would merge 'a' and b'a' into one id.
    return pa.array(values, from_pandas=True)


def _are_whole_floats(ids: pa.Array) -> bool:
    """Return whether these are floats that stand for integers.

    One missing value turns a pandas column of integers into floats, which are exact up to 2**53.
    """
    if not pa.types.is_float64(ids.type):
        return False
    import pyarrow.compute as pc

    exact = pc.and_(pc.equal(pc.trunc(ids), ids), pc.less(pc.abs(ids), float(_EXACT_FLOAT_LIMIT)))
    return pc.all(exact).as_py() is not False


def _slice_rows(column: Any, rows: slice) -> Any:
    return getattr(column, "iloc", column)[rows]


def _first_values(column: Any, rows: int) -> list[Any]:
    head = _slice_rows(column, slice(rows))
    return list(head.to_pylist() if hasattr(head, "to_pylist") else head)


def _as_text(values: Any) -> ColumnValues:
    with suppress(InputError):
        ids = to_id_array(values, "")
        if IdType.of(ids.type).item.can_be_ids:
            return list(map(sample_text, ids.to_pylist()))
    return [None] * len(values)


def _as_number_text(value: Any) -> str:
    return str(int(value) if isinstance(value, bool | np.bool_) else value)


def _refuse_other_shapes(name: str, columns: Sequence[Any]) -> None:
    """Raise if the table looks like an adjacency matrix, or like an edge list that is transposed."""
    rows = len(columns[0]) if columns else 0
    if 2 < rows <= len(columns) <= rows + 1:
        corner = [list(map(_as_number_text, _first_values(column, 50))) for column in columns[-rows:][:50]]
        if looks_like_a_matrix(corner, is_whole=True):
            raise InputError(
                f"Cannot read {name} as edges: it is a grid of numbers, like an adjacency matrix. If each cell "
                "that is not 0 is an edge, give it as scipy.sparse.coo_array(matrix)."
            )
    if rows == 2 and len(columns) > 3 and len({type(_first_values(column, 1)[0]) for column in columns}) == 1:
        raise InputError(
            f"Cannot read {name} as edges: it has two long rows, like all sources above all targets. Transpose it."
        )
