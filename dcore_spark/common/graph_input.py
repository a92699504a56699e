"""A graph as the caller gave it, before anything is read."""

import io
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from dcore_spark.common.options import ExtraColumn, ReadOptions

_TABLE_PREFIX = "table:"


@dataclass(frozen=True)
class GraphInput:
    edges: Any
    vertices: Any = None
    options: ReadOptions = field(default_factory=ReadOptions)
    extra_columns: tuple[ExtraColumn, ...] = ()
    needs_records: bool = False
    """Whether the edges' own rows are wanted back, with all their columns."""

    @classmethod
    def of(cls, edges: Any, vertices: Any, options: ReadOptions, *extra_columns: ExtraColumn) -> "GraphInput":
        return cls(_make_rereadable(edges), _make_rereadable(vertices), options, extra_columns)

    @property
    def paths(self) -> list[str]:
        return [path for data in (self.edges, self.vertices) if (path := path_of(data)) is not None]

    @property
    def session(self) -> Any:
        """The Spark session of a DataFrame or GraphFrame among the data, or None."""
        frames = (data.edges if comes_from(data, "graphframes") else data for data in (self.edges, self.vertices))
        return next((frame.sparkSession for frame in frames if is_spark_frame(frame)), None)


def _make_rereadable(data: Any) -> Any:
    """Return the data in a form that can be read more than once, as questions about the edges need."""
    if comes_from(data, "pyspark") and hasattr(type(data), "to_spark"):  # pandas-on-Spark
        named = [str(name) for name in data.index.names if name is not None]
        return data.to_spark(named if len(named) == len(data.index.names) else None)
    if comes_from(data, "pyarrow") and hasattr(data, "read_all"):
        return data.read_all()
    return list(data) if isinstance(data, Iterator) and not isinstance(data, io.IOBase) else data


def table_named(data: Any) -> str | None:
    """Return NAME for the string `table:NAME`, and None for anything else."""
    return (
        data.removeprefix(_TABLE_PREFIX).strip() if isinstance(data, str) and data.startswith(_TABLE_PREFIX) else None
    )


def path_of(data: Any) -> str | None:
    """Return the path that `data` is, or None if it is a table or an object in memory."""
    if not isinstance(data, str | os.PathLike) or table_named(data) is not None:
        return None
    return str(os.fspath(data))


def is_spark_frame(data: Any) -> bool:
    return comes_from(data, "pyspark") and hasattr(type(data), "mapInArrow")


def comes_from(data: Any, package: str) -> bool:
    """Return whether the object's class is from `package`, without importing it: it may be slow or missing."""
    return any(kind.__module__.partition(".")[0] == package for kind in type(data).__mro__)
