"""Tables in this process's memory."""

import uuid
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from dcore_spark.common.arrow.id_types import VOID, IdType, uuids_as_text
from dcore_spark.common.formatting import id_text
from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.read.columns.request import ColumnRequest, direction_column
from dcore_spark.read.columns.selection import SAMPLE_ROWS, Column, periods_of_pandas, selection_of
from dcore_spark.read.columns.value_profiles import Values
from dcore_spark.read.delimited.look_alikes import looks_like_a_matrix
from dcore_spark.read.source import MemoryScan, Source

_MOST_EXACT = 2**53


def read_columns(
    name: str,
    names: Sequence[str] | None,
    columns: Sequence[Any],
    options: ReadOptions,
    request: ColumnRequest,
    ordered: int | None = None,
) -> Source:
    """Each column is an Arrow or NumPy array, a pandas Series or a list. Only those that matter are converted."""
    labels = list(names or map(str, range(1, len(columns) + 1)))

    @cache
    def sample() -> list[Values]:
        # In a sorted list, only the last rows show how far the ids go.
        last = slice(max(SAMPLE_ROWS, len(columns[0]) - 20), None)
        return [[*_as_text(_part(column, slice(SAMPLE_ROWS))), *_as_text(_part(column, last))] for column in columns]

    if not request.vertices and not request.explicit and not (names and request.is_header(names)):
        _refuse_other_shapes(name, columns)
    ends = request.positions(names, len(columns), name, sample, ordered=ordered)
    arrays = {end: id_array(columns[end], f"Column {labels[end]!r} of {name}") for end in ends}
    if (direction := direction_column(names, ends)) is not None:
        with suppress(InputError):  # then it says no direction
            arrays[direction] = id_array(columns[direction], "")
    for position in request.extra_positions(names, len(columns), name, ends).values():
        if _holds_periods(columns[position]):
            raise periods_of_pandas(f"Column {labels[position]!r} of {name}")
        arrays[position] = id_array(columns[position], f"Column {labels[position]!r} of {name}")
    typed = [Column(label, IdType.of(arrays[i].type) if i in arrays else VOID) for i, label in enumerate(labels)]
    selection = selection_of(typed, ends, name, options, request)
    selected = pa.Table.from_arrays([arrays[i] for i in selection.positions], [""] * len(selection.positions))
    description = selection.description if names else " -> ".join(f"column {end + 1}" for end in ends)
    return Source(
        name, description, [MemoryScan(selected, selection)], selection.id_type, has_extra_columns=bool(selection.extra)
    )


def read_arrow(table: pa.Table | pa.RecordBatch, name: str, options: ReadOptions, request: ColumnRequest) -> Source:
    return read_columns(name, table.schema.names, table.columns, options, request)


def read_graph(name: str, kind: str, vertices: pa.Array, edges: dict[str, Any], options: ReadOptions) -> Source:
    """`edges` has src and dst, and perhaps Gephi's type."""
    plain = ReadOptions(undirected=options.undirected)
    source = read_arrow(pa.table(edges), name, plain, ColumnRequest(plain, vertices=False))
    source.scans += read_arrow(pa.table({"id": vertices}), name, plain, ColumnRequest(plain, vertices=True)).scans
    source.description, source.literal_ids = kind, True
    return source


def read_lists(
    name: str, kind: str, vertices: Sequence[Any], edges: Sequence[tuple[Any, Any, bool]], options: ReadOptions
) -> Source:
    """`edges` are (src, dst, undirected)."""
    ids = id_array([*vertices, *(edge[0] for edge in edges), *(edge[1] for edge in edges)], f"The vertices of {name}")
    src, dst = ids[len(vertices) : len(vertices) + len(edges)], ids[len(vertices) + len(edges) :]
    types = pa.array(["undirected" if edge[2] else "" for edge in edges], pa.string())
    return read_graph(name, kind, ids[: len(vertices)], {"src": src, "dst": dst, "type": types}, options)


def id_array(values: Any, what: str) -> pa.Array:
    """In a type that Spark has."""
    try:
        ids = values if isinstance(values, pa.Array | pa.ChunkedArray) else _from_objects(values)
        if pa.types.is_dictionary(ids.type):
            ids = ids.cast(pa.dictionary(pa.int64(), _plain(ids.type.value_type))).cast(_plain(ids.type.value_type))
        if ids.type == pa.uuid():
            ids = uuids_as_text(ids.combine_chunks() if isinstance(ids, pa.ChunkedArray) else ids)
        if pa.types.is_unsigned_integer(ids.type) or pa.types.is_null(ids.type) or _are_whole(ids):
            ids = ids.cast(pa.int64())
    except (pa.ArrowException, TypeError, OverflowError, UnicodeError) as error:
        raise InputError(
            f"{what} must be all 64-bit integers or all strings ({error}). Convert the ids with str."
        ) from error
    return ids if _plain(ids.type) == ids.type else ids.cast(_plain(ids.type))


def _holds_periods(column: Any) -> bool:
    kind: Any = getattr(column, "dtype", getattr(column, "type", ""))
    kind = kind.categories.dtype if hasattr(kind, "categories") else kind
    return str(kind).startswith(("period", "interval", "extension<pandas."))


def _plain(arrow: pa.DataType) -> pa.DataType:
    """Few of Arrow's functions take the views that Polars gives."""
    return {"string_view": pa.large_string(), "binary_view": pa.large_binary()}.get(str(arrow), arrow)


def _from_objects(values: Any) -> pa.Array:
    if getattr(values, "dtype", object) == object:  # noqa: E721 - NumPy's own comparison
        kinds = set(map(type, values))
        if uuid.UUID in kinds:
            values = [str(value) if isinstance(value, uuid.UUID) else value for value in values]
        elif bytes in kinds and str in kinds:
            raise TypeError("bytes beside strings")  # Arrow would make 'a' and b'a' one id
    return pa.array(values, from_pandas=True)


def _are_whole(ids: pa.Array) -> bool:
    """One missing value turns a column of pandas into floats, which hold integers exactly up to 2**53."""
    if not pa.types.is_float64(ids.type):
        return False
    import pyarrow.compute as pc

    exact = pc.and_(pc.equal(pc.trunc(ids), ids), pc.less(pc.abs(ids), float(_MOST_EXACT)))
    return pc.all(exact).as_py() is not False


def _part(column: Any, rows: slice) -> Any:
    return getattr(column, "iloc", column)[rows]


def _first(column: Any, rows: int) -> list[Any]:
    head = _part(column, slice(rows))
    return list(head.to_pylist() if hasattr(head, "to_pylist") else head)


def _as_text(values: Any) -> Values:
    with suppress(InputError):
        ids = id_array(values, "")
        if IdType.of(ids.type).can_be_ids:
            return [None if one is None else id_text(one) for one in ids.to_pylist()]
    return [None] * len(values)


def _as_number_text(value: Any) -> str:
    return str(int(value) if isinstance(value, bool | np.bool_) else value)


def _refuse_other_shapes(name: str, columns: Sequence[Any]) -> None:
    rows = len(columns[0]) if columns else 0
    if 2 < rows <= len(columns) <= rows + 1:
        corner = [list(map(_as_number_text, _first(column, 50))) for column in columns[-rows:][:50]]
        if looks_like_a_matrix(corner, is_whole=True):
            raise InputError(
                f"Cannot read {name} as edges: it is a square of numbers, like an adjacency matrix. If each cell "
                "that is not 0 is an edge, give it as scipy.sparse.coo_array(matrix)."
            )
    if rows == 2 and len(columns) > 3 and len({type(_first(column, 1)[0]) for column in columns}) == 1:
        raise InputError(
            f"Cannot read {name} as edges: it has two long rows, like all sources above all targets. Transpose it."
        )
