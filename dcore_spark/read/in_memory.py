"""Graphs in the driver's memory: pandas and Arrow tables, and networkx graphs."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from dcore_spark.errors import InputError
from dcore_spark.options import ReadOptions
from dcore_spark.read.columns import Wanted, direction_column
from dcore_spark.read.source import ROWS_PER_BATCH, Source
from dcore_spark.read.tables import read_frame
from dcore_spark.runtime.blobs import to_stream
from dcore_spark.runtime.tasks import Batches, map_batches


def read_local_table(spark: SparkSession, table: Any, kind: str, options: ReadOptions, wanted: Wanted) -> Source:
    """`table` is a pandas DataFrame or an Arrow table."""
    name = f"the {kind}"
    is_arrow = isinstance(table, pa.Table | pa.RecordBatch)
    names = [str(column) for column in (table.schema.names if is_arrow else table.columns)]
    positions = wanted.positions(names, len(names), name)
    used = {*positions, direction_column(names, positions)}
    # Other columns may hold anything, and are not converted.
    columns = [
        id_array(table.column(i) if is_arrow else table.iloc[:, i], f"Column {names[i]!r} of {name}")
        if i in used
        else pa.nulls(len(table), pa.int8())
        for i in range(len(names))
    ]
    return read_frame(distributed(spark, columns).toDF(*names), name, kind, options, wanted)


def read_lists(
    spark: SparkSession,
    name: str,
    kind: str,
    vertices: Sequence[Any],
    edges: Sequence[tuple[Any, Any, bool]],
    options: ReadOptions,
) -> Source:
    """`edges` are (src, dst, undirected)."""
    ids = id_array([*vertices, *(edge[0] for edge in edges), *(edge[1] for edge in edges)], f"The vertices of {name}")
    src, dst = ids[len(vertices) : len(vertices) + len(edges)], ids[len(vertices) + len(edges) :]
    types = pa.array(["undirected" if edge[2] else "" for edge in edges], pa.string())
    plain = ReadOptions(undirected=options.undirected)
    source = read_frame(
        distributed(spark, [src, dst, types]).toDF("src", "dst", "type"),
        name,
        kind,
        plain,
        Wanted(plain, vertices=False),
    )
    source.scans += read_frame(
        distributed(spark, [ids[: len(vertices)]]), name, kind, plain, Wanted(plain, vertices=True)
    ).scans
    source.description = kind
    return source


def read_networkx(spark: SparkSession, graph: Any, options: ReadOptions) -> Source:
    edges = [(src, dst, not graph.is_directed()) for src, dst in graph.edges()]
    return read_lists(spark, "the networkx graph", "networkx graph", list(graph), edges, options)


def id_array(values: Any, what: str) -> pa.Array:
    """In a type that Spark has."""
    try:
        if isinstance(values, list) and len({isinstance(value, bytes) for value in values}) > 1:
            raise TypeError("bytes beside other values")  # Arrow would make 'a' and b'a' one id
        ids = values if isinstance(values, pa.Array | pa.ChunkedArray) else pa.array(values, from_pandas=True)
        if pa.types.is_dictionary(ids.type):
            ids = ids.cast(ids.type.value_type)
        if (
            pa.types.is_unsigned_integer(ids.type)
            or pa.types.is_null(ids.type)
            or (not len(ids) and pa.types.is_floating(ids.type))
        ):
            ids = ids.cast(pa.int64())
    except (pa.ArrowException, TypeError, OverflowError) as error:
        raise InputError(
            f"{what} must be all 64-bit integers or all strings ({error}). Convert the ids with str."
        ) from error
    narrow = {"large_string": pa.string(), "string_view": pa.string(), "large_binary": pa.binary()}
    return ids.cast(narrow.get(str(ids.type), ids.type))


def distributed(spark: SparkSession, columns: list[pa.Array]) -> DataFrame:
    """The columns as a frame. They travel as Arrow streams: exact, and the same on every Spark."""
    table = pa.table(columns, names=[f"c{i}" for i in range(len(columns))])
    streams = [(to_stream(batch),) for batch in table.to_batches(ROWS_PER_BATCH)]

    def opened(batches: Batches) -> Batches:
        for batch in batches:
            for stream in batch.column(0):
                yield from pa.ipc.open_stream(stream.as_buffer())

    return map_batches(
        spark.createDataFrame(streams, "stream binary"), opened, from_arrow_schema(table.schema).simpleString()
    )
