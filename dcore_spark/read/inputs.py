"""Choose the reader for whatever a caller passes."""

import os
from dataclasses import dataclass, field, replace
from typing import Any

import pyarrow as pa
from pyspark.sql import SparkSession

from dcore_spark.errors import InputError
from dcore_spark.options import ReadOptions
from dcore_spark.read.columns import Wanted
from dcore_spark.read.in_memory import read_local_table, read_networkx
from dcore_spark.read.paths import read_path
from dcore_spark.read.source import Source
from dcore_spark.read.tables import load_table, read_frame

TABLE_PREFIX = "table:"


@dataclass(frozen=True)
class Input:
    """A graph as the caller gave it."""

    edges: Any
    vertices: Any = None
    options: ReadOptions = field(default_factory=ReadOptions)

    @property
    def paths(self) -> list[str]:
        return _paths_among(self.edges, self.vertices)

    def open(self, spark: SparkSession) -> list[Source]:
        """The source of the edges, then any of further vertices."""
        if _comes_from(self.edges, "graphframes"):
            sources = [
                _open(spark, self.edges.edges, self.options, vertices=False),
                _open(spark, self.edges.vertices, ReadOptions(vertex_id="id"), vertices=True),
            ]
        elif _comes_from(self.edges, "networkx"):
            sources = [read_networkx(spark, self.edges, self.options)]
        else:
            sources = [_open(spark, self.edges, self.options, vertices=False)]
        if self.vertices is not None:
            # These describe the edges' file; a vertex list is looked at afresh.
            options = replace(self.options, delimiter=None, skip_lines=None, format=None)
            sources.append(_open(spark, self.vertices, options, vertices=True, known_ids=sources[0].sample_ids))
        return sources


def session_of(data: Any) -> SparkSession | None:
    frame = data.edges if _comes_from(data, "graphframes") else data
    return frame.sparkSession if _is_spark_frame(frame) else None


def _paths_among(*inputs: Any) -> list[str]:
    paths = [os.fspath(one) for one in inputs if isinstance(one, str | os.PathLike)]
    return [path for path in paths if not path.startswith(TABLE_PREFIX)]


def _open(
    spark: SparkSession, data: Any, options: ReadOptions, *, vertices: bool, known_ids: frozenset[str] = frozenset()
) -> Source:
    wanted = Wanted(options, vertices=vertices)
    if paths := _paths_among(data):
        return read_path(spark, paths[0], options, wanted, known_ids)
    if isinstance(data, str):
        return read_frame(load_table(spark, data.removeprefix(TABLE_PREFIX)), data, "table", options, wanted)
    if _is_spark_frame(data):
        return read_frame(data, f"the {'vertex' if vertices else 'edge'} DataFrame", "DataFrame", options, wanted)
    if isinstance(data, pa.Table | pa.RecordBatch):
        return read_local_table(spark, data, "Arrow table", options, wanted)
    if _comes_from(data, "pandas") and hasattr(data, "columns"):
        return read_local_table(spark, data, "pandas DataFrame", options, wanted)
    raise InputError(
        f"Cannot read a {type(data).__name__}. Give a path, table:NAME, a Spark or pandas DataFrame, an Arrow table, "
        "a GraphFrame or a networkx graph."
    )


def _is_spark_frame(data: Any) -> bool:
    return _comes_from(data, "pyspark") and hasattr(data, "mapInArrow")


def _comes_from(data: Any, package: str) -> bool:
    """Without importing the package, which may not be installed."""
    return any(kind.__module__.partition(".")[0] == package for kind in type(data).__mro__)
