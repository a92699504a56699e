"""Settle the loops, directions and id type of one batch of rows, and measure it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import is_text, to_numpy, where
from dcore_spark.graph.digest import hashes_of
from dcore_spark.graph.id_parsing import IdParsing, parse_ids
from dcore_spark.graph.input_stats import InputStats
from dcore_spark.kernels.ids import hashing
from dcore_spark.read.rows import Rows

_ROWS_COMPARED = 256


class EdgeBatch(NamedTuple):
    """Edges, which may repeat, and vertices that may have none. Ids are all integers or all text."""

    src: pa.Array
    dst: pa.Array
    vertices: pa.Array


class Measured(NamedTuple):
    edge_batch: EdgeBatch
    stats: InputStats
    sketch: Array  # of the distinct ids


@dataclass(frozen=True)
class Cleaner:
    undirected: bool
    keep_loops: bool
    id_parsing: IdParsing

    def __call__(self, rows: Rows) -> Measured:
        return self.measured(*self.parse_ids(rows))

    def parse_ids(self, rows: Rows) -> tuple[Rows, InputStats]:
        stats = InputStats(comments=rows.comments, marked_rows=rows.marked_rows)
        return parse_ids(rows, self.id_parsing, stats), stats

    def measured(self, rows: Rows, stats: InputStats) -> Measured:
        edge_batch = self.edge_batch_of(rows, stats)
        return Measured(edge_batch, stats, _measure(edge_batch, stats))

    def edge_batch_of(self, rows: Rows, stats: InputStats) -> EdgeBatch:
        """Counts its rows, loops and arcs in `stats`."""
        stats.fault, stats.bad_rows = rows.fault, rows.fault.rows if rows.fault else 0
        if rows.dst is None:
            edge_batch = EdgeBatch(rows.src[:0], rows.src[:0], rows.src)
        else:
            edge_batch = self._edges([rows.src, rows.dst], rows.two_way, stats)
        if rows.vertices is not None:
            edge_batch = edge_batch._replace(vertices=pa.concat_arrays([edge_batch.vertices, rows.vertices]))
        stats.arcs = len(edge_batch.src)
        return edge_batch

    def _edges(self, ends: list[pa.Array], declared_two_way: Array | None, stats: InputStats) -> EdgeBatch:
        src, dst = ends
        loops = _equal(src, dst)
        two_way = (
            np.full(len(src), self.undirected) if self.undirected or declared_two_way is None else declared_two_way
        )
        stats.rows = len(src)
        stats.self_loops, stats.two_way_rows = int(np.count_nonzero(loops)), int(np.count_nonzero(two_way))
        edge_batch = EdgeBatch(src, dst, src[:0])
        if stats.self_loops and not self.keep_loops:
            edge_batch = EdgeBatch(where(src, ~loops), where(dst, ~loops), where(src, loops))
        if stats.two_way_rows:
            back = two_way & ~loops
            edge_batch = edge_batch._replace(
                src=pa.concat_arrays([edge_batch.src, where(dst, back)]),
                dst=pa.concat_arrays([edge_batch.dst, where(src, back)]),
            )
        return edge_batch


def _equal(first: pa.Array, second: pa.Array) -> Array:
    if is_text(first):
        import pyarrow.compute as pc  # slow to import, and integers do without

        return to_numpy(pc.equal(first, second))
    same: Array = to_numpy(first) == to_numpy(second)
    return same


def _measure(edge_batch: EdgeBatch, stats: InputStats) -> Array:
    hashes = [hashes_of(ids) for ids in edge_batch]
    sketch = hashing.empty_sketch()
    for ids, hashed in zip(edge_batch, hashes, strict=True):
        hashing.add_to_sketch(sketch, hashed)
        stats.ids += len(ids)
        stats.id_bytes += ids.nbytes
    stats.checksum = int(hashing.digest_of_pairs(hashes[0], hashes[1])) + int(hashes[2].sum())
    stats.ends_meet = not set(hashes[0][:_ROWS_COMPARED].tolist()).isdisjoint(hashes[1][:_ROWS_COMPARED].tolist())
    if stats.ids and not is_text(edge_batch.src):
        numbers = [to_numpy(ids) for ids in edge_batch if len(ids)]
        stats.integer_ids = stats.ids
        stats.lowest_id = min(int(ids.min()) for ids in numbers)
        stats.highest_id = max(int(ids.max()) for ids in numbers)
    return sketch
