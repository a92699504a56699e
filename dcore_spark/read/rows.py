"""One batch of decoded input rows, which is the form in which every reader hands on its edges."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import filter_by_mask, from_numpy
from dcore_spark.read.side_evidence import undirected_error


class RowFault(NamedTuple):
    """A count of bad rows, with one example for the error message."""

    rows: int
    problem: str
    example: str
    file: str = ""
    loses_edges: bool = False
    """Whether such rows may hold edges, so that the message does not advise skipping them."""


class Rows(NamedTuple):
    """A batch of edges, before they are cleaned. Without `dst`, it is a batch of vertices in `src`.

    The ids are int64 or large strings.
    """

    src: pa.Array
    dst: pa.Array | None
    two_way: Array | None = None  # true for each row that declares itself undirected
    fault: RowFault | None = None  # the bad rows, which are left out of the arrays
    comments: int = 0  # the number of comment lines among the rows
    headers: int = 0  # the number of lines among them that repeat the header
    marked_rows: int = 0  # the number of rows that start with # or %, and are edges all the same
    vertices: pa.Array | None = None  # vertices that the batch lists without an edge; if bipartite, the sources
    file: str = ""
    has_typed_strings: bool | Array = False
    """Whether the format types these ids as strings, so that digits do not make them integers; perhaps for each row."""
    long_number_digits: int = 0
    """The digits of the longest id, if the format types all ids as integers and some exceed 64 bits; or else 0."""
    extra: Mapping[str, pa.Array] = {}
    """The values of each `ExtraColumn` that was asked for, by its name and in the type that the format gives."""
    target_vertices: pa.Array | None = None  # the targets of a bipartite graph that the batch lists without an edge
    left_out: int = 0  # the number of rows that failed a condition
    records: pa.RecordBatch | None = None  # the input's own rows, if they were asked for

    @classmethod
    def of_vertices(cls, ids: pa.Array, *, are_targets: bool = False) -> "Rows":
        """Make a batch that only lists vertices. `are_targets` is for the second side of a bipartite graph."""
        return cls(ids[:0], None, target_vertices=ids) if are_targets else cls(ids, None)

    def id_columns(self) -> dict[str, pa.Array]:
        """Return the fields that hold ids, by their names."""
        names = ("src", "dst", "vertices", "target_vertices")
        return {name: ids for name in names if (ids := getattr(self, name)) is not None}

    def as_targets(self) -> "Rows":
        """Move a batch of vertices to the second side of a bipartite graph."""
        return self._replace(src=self.src[:0], target_vertices=self.src)

    def one_way(self, file: str) -> "Rows":
        """Return the rows as those of a bipartite graph, or raise if one declares itself undirected."""
        if self.two_way is not None and self.two_way.any():
            raise undirected_error(file)
        return self._replace(two_way=None)

    def filter(self, kept: Array) -> "Rows":
        """Return the rows for which the mask `kept` is true."""
        return self._map_columns(
            lambda values: values[kept] if isinstance(values, np.ndarray) else filter_by_mask(values, kept),
            lambda records: records.filter(from_numpy(kept)),
        )

    def take(self, positions: Array) -> "Rows":
        def take(values: Any) -> Any:
            return values.take(positions if isinstance(values, np.ndarray) else from_numpy(positions))

        return self._map_columns(take, take)

    def _map_columns(self, function: Callable[[Any], Any], on_records: Callable[[Any], Any]) -> "Rows":
        fields = {name: getattr(self, name) for name in ("src", "dst", "two_way", "has_typed_strings")}
        return self._replace(
            **{name: function(values) for name, values in fields.items() if not isinstance(values, bool | None)},
            extra={name: function(values) for name, values in self.extra.items()},
            records=None if self.records is None else on_records(self.records),
        )

    def without_bad(self, is_bad: Array, problem: str, example: str, file: str) -> "Rows":
        """Drop the bad rows, and count them in `fault`. An earlier fault keeps its own problem and example."""
        return self.filter(~is_bad).counting_bad(int(is_bad.sum()), problem, example, file)

    def counting_bad(self, count: int, problem: str, example: str, file: str | None = None) -> "Rows":
        fault = self.fault or RowFault(0, problem, example, self.file if file is None else file)
        return self._replace(fault=fault._replace(rows=fault.rows + count))


def null_example(ends: Sequence[object]) -> str:
    """Format a row that has a null id for a message, as in `null -> 3`."""
    return " -> ".join("null" if end is None else repr(end) for end in ends)
