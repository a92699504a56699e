"""What a decoder finds in one batch."""

from collections.abc import Mapping
from typing import NamedTuple

import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import from_numpy, where


class Fault(NamedTuple):
    """Bad rows, and one of them to show."""

    rows: int
    problem: str
    example: str
    file: str = ""
    loses_edges: bool = False
    """Whether such rows may hold edges, so that skipping them is no cure."""


class Rows(NamedTuple):
    """Ids are int64 or large strings. Without `dst`, `src` lists vertices."""

    src: pa.Array
    dst: pa.Array | None
    two_way: Array | None = None  # the rows that declare themselves undirected
    fault: Fault | None = None
    comments: int = 0
    marked_rows: int = 0
    vertices: pa.Array | None = None  # further ones, beside the edges
    file: str = ""
    surely_text: bool = False
    """The format marks some of these ids as strings, so digits do not make them integers."""
    long_number_digits: int = 0
    """Above 0 if the format marks all as integers, and some outgrow 64 bits."""
    extra: Mapping[str, pa.Array] = {}
    """The values of each `ExtraColumn` that was asked for, by its name and in the type that the format gives."""

    def only(self, kept: Array) -> "Rows":
        return self._replace(
            src=where(self.src, kept),
            dst=None if self.dst is None else where(self.dst, kept),
            two_way=None if self.two_way is None else self.two_way[kept],
            extra={name: values.filter(from_numpy(kept)) for name, values in self.extra.items()},
        )

    def without_bad(self, is_bad: Array, problem: str, example: str, file: str) -> "Rows":
        """They add to the count of an earlier fault, which stays the one to show."""
        fault = self.fault or Fault(0, problem, example, file)
        return self.only(~is_bad)._replace(fault=fault._replace(rows=fault.rows + int(is_bad.sum())))
