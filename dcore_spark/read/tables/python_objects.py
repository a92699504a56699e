"""Open the graphs and tables of Python libraries, such as networkx, pandas and SciPy.

No library is imported: an object is recognised by the package that its class comes from.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from dcore_spark.common.graph_input import comes_from
from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import DCoreError, InputError, NeedsSpark, first_cause
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.source import Source
from dcore_spark.read.tables.in_memory import read_arrow, read_columns, read_graph, to_id_array, with_edge_attributes
from dcore_spark.read.tables.matrices import read_matrix_frame, read_numbered_matrix
from dcore_spark.read.tables.two_sides import MARK_KEYS, are_two_sides, marks_among, read_marked_graph, with_hint

_ACCEPTED = (
    "Give a path, table:NAME, a Spark, pandas or Polars DataFrame, an Arrow table, a GraphFrame, a networkx or igraph "
    "graph, a SciPy sparse matrix, an array of shape (m, 2), or a list of pairs."
)


def read_object(data: Any, options: ReadOptions, request: ColumnRequest) -> Source:
    try:
        source = _read_vertices(data, options, request) if request.vertices else _read_graph(data, options, request)
        source = source or _read_table(data, options, request)
    except (DCoreError, NeedsSpark, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"Cannot read this {type(data).__name__}: {first_cause(error)}. {_ACCEPTED}") from error
    if source is None:
        raise InputError(f"Cannot read an object of type {type(data).__name__}. {_ACCEPTED}")
    return source


def _read_vertices(data: Any, options: ReadOptions, request: ColumnRequest) -> Source | None:
    """Open a flat list of vertices, or return None if `data` is something else."""
    is_flat = getattr(data, "ndim", None) == 1 or isinstance(data, pa.Array | pa.ChunkedArray)
    if not is_flat and not (isinstance(data, list | tuple | range) or hasattr(data, "isdisjoint")):
        return None
    return read_columns("the list of vertices", None, [data if is_flat else list(data)], options, request)


def _read_graph(data: Any, options: ReadOptions, request: ColumnRequest) -> Source | None:
    if comes_from(data, "networkx") and hasattr(data, "is_directed"):
        edges = [(src, dst, not data.is_directed()) for src, dst in data.edges()]
        marks = marks_among({key: dict(data.nodes(data=key)) for key in MARK_KEYS})
        source = read_marked_graph("the networkx graph", "networkx graph", list(data), edges, marks, options)
        return (
            with_edge_attributes(source, [edge[2] for edge in data.edges(data=True)], request)
            if options.where
            else source
        )
    if comes_from(data, "networkx") and "Edge" in type(data).__name__:
        undirected = not type(data).__name__.startswith(("Out", "In"))
        edges = [(edge[0], edge[1], undirected) for edge in data]
        return read_marked_graph("the networkx edges", "networkx edges", [], edges, {}, options)
    if comes_from(data, "igraph") and hasattr(data, "get_edgelist"):
        source = _read_igraph(data, options)
        return (
            with_edge_attributes(source, [edge.attributes() for edge in data.es], request) if options.where else source
        )
    if comes_from(data, "scipy") and hasattr(data, "tocoo"):
        return read_numbered_matrix(data, "sparse matrix", options)
    if comes_from(data, "pandas"):
        return read_matrix_frame(data, options, request)
    if isinstance(data, np.ndarray) and options.format == "matrix" and data.dtype.kind in "biuf":
        return read_numbered_matrix(np.nan_to_num(data), "matrix", options)
    return None


def _read_igraph(graph: Any, options: ReadOptions) -> Source:
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    by_name = bool(names) and None not in names and len(set(names)) == len(names)
    vertices = names if by_name else range(graph.vcount())
    known: dict[str, Any] = {key: graph.vs[key] if key in graph.vs.attributes() else [] for key in MARK_KEYS}
    marks = marks_among({key: dict(zip(vertices, values, strict=False)) for key, values in known.items()})
    name, kind = "the igraph graph", with_hint("igraph graph", are_two_sides(marks), options)
    if options.bipartite:
        edges = [(vertices[src], vertices[dst], not graph.is_directed()) for src, dst in graph.get_edgelist()]
        source = read_marked_graph(name, kind, vertices, edges, marks, options)
    else:
        ids = to_id_array(names if by_name else np.arange(graph.vcount(), dtype=np.int64), f"The names of {name}")
        src, dst = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T
        source = read_graph(name, kind, ids, {"src": ids.take(src), "dst": ids.take(dst)}, options)
        source.undirected = not graph.is_directed()
    if names and not by_name:
        source.warnings.append("The igraph graph's names are not all distinct, so the ids are the vertices' numbers.")
    return source


def _read_table(data: Any, options: ReadOptions, request: ColumnRequest) -> Source | None:
    if isinstance(data, pa.Table | pa.RecordBatch):
        return read_arrow(data, "the Arrow table", options, request)
    if comes_from(data, "pandas"):
        return _read_pandas(data, options, request)
    if comes_from(data, "polars"):
        frame = data.collect() if hasattr(data, "collect") else data
        return (
            read_arrow(frame.to_arrow(), "the Polars DataFrame", options, request)
            if hasattr(frame, "columns")
            else None
        )
    if hasattr(data, "__arrow_c_stream__"):
        return read_arrow(pa.table(data), "the Arrow stream", options, request)
    if hasattr(data, "__array__"):
        return _read_array(data if np.ma.isMaskedArray(data) else np.asarray(data), options, request)
    if isinstance(data, Mapping):
        keys = list(map(str, data))
        if not request.is_explicit and not request.is_header(keys) and not request.names_two_sides(keys[:2]):
            raise InputError(
                "Cannot tell whether the dict holds columns or adjacency lists. For columns, name two with src= and "
                "dst=; for adjacency lists, give networkx.DiGraph(the_dict)."
            )
        return read_arrow(pa.table(dict(data)), "the dict", options, request)
    if isinstance(data, tuple) and len(data) == 2 and not any(isinstance(half, tuple) for half in data):
        raise InputError("Cannot tell whether the tuple holds two edges or two columns. Give list(zip(src, dst)).")
    if isinstance(data, Collection) and not isinstance(data, bytes | bytearray):
        return _read_rows(list(data), options, request)
    return None


def _read_pandas(data: Any, options: ReadOptions, request: ColumnRequest) -> Source:
    """Open a DataFrame, a Series or an Index. The index counts as columns if it may hold an end or an extra one."""
    if not hasattr(data, "index"):  # It is itself an index.
        data = data.to_frame(index=False)
    frame = data.to_frame() if data.ndim == 1 else data
    names, columns = list(map(str, frame.columns)), [frame.iloc[:, i] for i in range(frame.shape[1])]
    index = frame.index
    by_position = any(column is not None for column in request.specified) and not request.names
    may_hold_ends = (index.nlevels > 1 or index.name is not None) and not by_position and not request.is_header(names)
    for column in () if may_hold_ends else (extra.column for extra in request.extra):
        if isinstance(column, str) and column in index.names and column not in names:
            names, columns = [*names, column], [*columns, index.get_level_values(column).to_series()]
    if may_hold_ends:
        names = [
            *(f"level {i + 1} of the index" if name is None else str(name) for i, name in enumerate(index.names)),
            *names,
        ]
        columns = [*(index.get_level_values(i).to_series() for i in range(index.nlevels)), *columns]
    return read_columns("the pandas DataFrame", names, columns, options, request)


def _read_array(array: Any, options: ReadOptions, request: ColumnRequest) -> Source:
    if array.dtype.names:
        return read_columns(
            "the array", array.dtype.names, [array[name] for name in array.dtype.names], options, request
        )
    if array.ndim != 2 or array.shape[0] == 2 < array.shape[1]:
        raise InputError(f"The array has the shape {array.shape}. Give one of shape (m, 2), with an edge in each row.")
    return read_columns("the array", None, [column.copy() for column in array.T], options, request)


def _read_rows(rows: list[Any], options: ReadOptions, request: ColumnRequest) -> Source:
    if rows and all(isinstance(row, Mapping) for row in rows):
        keys = list(dict.fromkeys(key for row in rows for key in row))
        columns = [[row.get(key) for row in rows] for key in keys]
        return read_columns("the list", list(map(str, keys)), columns, options, request)
    first_bad = next(
        (i for i, row in enumerate(rows) if not isinstance(row, tuple | list | np.ndarray) or len(row) != len(rows[0])),
        None,
    )
    if first_bad is not None:
        raise InputError(
            f"Item {first_bad} of the list is {repr(rows[first_bad])[:80]}. Give a pair (src, dst) for each edge."
        )
    names = getattr(rows[0], "_fields", None) or getattr(rows[0], "__fields__", None) if rows else None
    return read_columns("the list", names, list(map(list, zip(*rows, strict=True))) or [[], []], options, request)
