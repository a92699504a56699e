"""A graph as the caller gave it, before anything is read."""

import io
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from dcore_spark.common.options import ExtraColumn, ReadOptions
from dcore_spark.common.system.local_paths import TABLE_PREFIX
from dcore_spark.common.system.temporary_files import Pipe
from dcore_spark.errors import InputError


@dataclass(frozen=True)
class SeveralPaths:
    """Paths whose files are read as those of one folder."""

    paths: tuple[str | Pipe, ...]

    def __str__(self) -> str:
        first, second, *rest = (path.path if isinstance(path, Pipe) else path for path in self.paths)
        return f"{first} and {len(rest) + 1:,} more paths" if rest else f"{first} and {second}"


def as_one_input(paths: Sequence[str | Pipe]) -> str | Pipe | SeveralPaths | None:
    if len(paths) < 2:
        return paths[0] if paths else None
    if tables := [path for path in paths if table_named(path) is not None]:
        raise InputError(f"{tables[0]} is a catalog table, which is read alone. Give only it, or only paths.")
    return SeveralPaths(tuple(paths))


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
        # A string is never an edge, but it can be a vertex.
        edges = _with_paths_joined(_make_rereadable(edges), (str, os.PathLike))
        return cls(edges, _with_paths_joined(_make_rereadable(vertices), (os.PathLike,)), options, extra_columns)

    @property
    def paths(self) -> list[str]:
        return [*paths_of(self.edges), *paths_of(self.vertices)]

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


def _with_paths_joined(data: Any, path_types: tuple[type, ...]) -> Any:
    """Return a list of paths as one input, and anything else as it is."""
    if not (isinstance(data, list | tuple | set) and data and all(isinstance(item, path_types) for item in data)):
        return data
    paths = list(map(os.fspath, data))
    return as_one_input(sorted(paths) if isinstance(data, set) else paths)


def table_named(data: Any) -> str | None:
    """Return NAME for the string `table:NAME`, and None for anything else."""
    return data.removeprefix(TABLE_PREFIX).strip() if isinstance(data, str) and data.startswith(TABLE_PREFIX) else None


def path_of(data: Any) -> str | None:
    """Return the path that `data` is, or None if it is a table or an object in memory."""
    if not isinstance(data, str | os.PathLike) or table_named(data) is not None:
        return None
    return str(os.fspath(data))


def paths_of(data: Any) -> list[str]:
    """Return the paths that `data` is. A pipe has none."""
    parts = data.paths if isinstance(data, SeveralPaths) else [data]
    return [path for part in parts if (path := path_of(part)) is not None]


def is_spark_frame(data: Any) -> bool:
    return comes_from(data, "pyspark") and hasattr(type(data), "mapInArrow")


def comes_from(data: Any, package: str) -> bool:
    """Return whether the object's class is from `package`, without importing it: it may be slow or missing."""
    return any(kind.__module__.partition(".")[0] == package for kind in type(data).__mro__)
