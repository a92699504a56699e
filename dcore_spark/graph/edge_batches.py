"""Turn one batch of rows into an edge batch: parse its ids, handle self-loops and undirected rows, and count."""

from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import filter_by_mask, is_text, to_numpy
from dcore_spark.graph.digest import hashes_of
from dcore_spark.graph.id_parsing import IdParsing, parse_ids
from dcore_spark.graph.id_repairs import IdRepairs
from dcore_spark.graph.input_stats import InputStats
from dcore_spark.graph.tagged_ids import tag_ids
from dcore_spark.kernels.ids import hashing
from dcore_spark.read.cells.lists import list_among_ids
from dcore_spark.read.rows import Rows

_ROWS_COMPARED = 256


class EdgeBatch(NamedTuple):
    """Edges, which may repeat, and vertices that may have no edge. The ids are all integers or all text."""

    src: pa.Array
    dst: pa.Array
    vertices: pa.Array


class CleanedBatch(NamedTuple):
    edge_batch: EdgeBatch
    stats: InputStats
    sketches: Array  # as `empty_sketches` describes


def empty_sketches() -> Array:
    """Return a HyperLogLog sketch for each field of an `EdgeBatch`, to estimate its number of distinct ids."""
    return np.stack([hashing.empty_sketch()] * len(EdgeBatch._fields))


@dataclass(frozen=True)
class Cleaner:
    """A function from a reader's rows to a cleaned batch. It can be pickled, so that Spark tasks can run it."""

    undirected: bool
    keep_loops: bool
    id_parsing: IdParsing
    _: KW_ONLY
    bipartite: bool = False
    """Whether to tag each id with its side."""
    repairs: IdRepairs = field(default_factory=IdRepairs)

    def __call__(self, rows: Rows) -> CleanedBatch:
        return self.clean_parsed(*self.parse_ids(rows))

    def parse_ids(self, rows: Rows) -> tuple[Rows, InputStats]:
        stats = InputStats(
            comments=rows.comments, headers=rows.headers, marked_rows=rows.marked_rows, left_out=rows.left_out
        )
        if self.bipartite and self.id_parsing in (IdParsing.INTEGERS, IdParsing.TEXT):
            rows = self.repairs.apply(rows, stats)
        return parse_ids(rows, self.id_parsing, stats), stats

    def clean_parsed(self, rows: Rows, stats: InputStats) -> CleanedBatch:
        """Finish cleaning rows whose ids `parse_ids` has parsed."""
        edge_batch = self.to_edge_batch(rows, stats)
        _measure_ranges(rows, stats)
        stats.list_cell = None if rows.dst is None else list_among_ids(rows.src, rows.dst)
        return CleanedBatch(edge_batch, stats, _measure_ids(edge_batch, stats))

    def to_edge_batch(self, rows: Rows, stats: InputStats) -> EdgeBatch:
        """Return the rows as directed edges, and count the rows, self-loops and arcs in `stats`."""
        stats.fault, stats.bad_rows = rows.fault, rows.fault.rows if rows.fault else 0
        if self.bipartite:
            rows = with_tagged_ids(rows)
        if rows.dst is None:
            edge_batch = EdgeBatch(rows.src[:0], rows.src[:0], rows.src)
        else:
            edge_batch = self._edges(rows.src, rows.dst, rows.two_way, stats)
        if listed := [ids for ids in (rows.vertices, rows.target_vertices) if ids is not None]:
            edge_batch = edge_batch._replace(vertices=pa.concat_arrays([edge_batch.vertices, *listed]))
        stats.arcs = len(edge_batch.src)
        return edge_batch

    def needs_reverse(self, rows: Rows) -> Array:
        """Return which rows get a reversed edge. Those edges follow the rows' own, in the same order."""
        return self._two_way(len(rows.src), rows.two_way) & ~_equal(rows.src, rows.dst)

    def _two_way(self, rows: int, declared: Array | None) -> Array:
        return np.full(rows, self.undirected) if self.undirected or declared is None else declared

    def _edges(self, src: pa.Array, dst: pa.Array, declared_two_way: Array | None, stats: InputStats) -> EdgeBatch:
        """Add the reverse of each undirected row. The vertex of a self-loop stays, even if the loop is dropped."""
        if self.bipartite:
            stats.rows = len(src)
            return EdgeBatch(src, dst, src[:0])
        is_loop = _equal(src, dst)
        two_way = self._two_way(len(src), declared_two_way)
        stats.rows = len(src)
        stats.self_loops, stats.two_way_rows = int(np.count_nonzero(is_loop)), int(np.count_nonzero(two_way))
        edge_batch = EdgeBatch(src, dst, src[:0])
        if stats.self_loops and not self.keep_loops:
            edge_batch = EdgeBatch(
                filter_by_mask(src, ~is_loop), filter_by_mask(dst, ~is_loop), filter_by_mask(src, is_loop)
            )
        if stats.two_way_rows:
            needs_reverse = two_way & ~is_loop
            edge_batch = edge_batch._replace(
                src=pa.concat_arrays([edge_batch.src, filter_by_mask(dst, needs_reverse)]),
                dst=pa.concat_arrays([edge_batch.dst, filter_by_mask(src, needs_reverse)]),
            )
        return edge_batch


def with_tagged_ids(rows: Rows) -> Rows:
    columns = rows.id_columns().items()
    return rows._replace(
        **{name: tag_ids(ids, are_targets=name in ("dst", "target_vertices")) for name, ids in columns}
    )


def _equal(first: pa.Array, second: pa.Array) -> Array:
    if is_text(first):
        import pyarrow.compute as pc  # It is slow to import, and integer ids do not need it.

        return to_numpy(pc.equal(first, second))
    same: Array = to_numpy(first) == to_numpy(second)
    return same


def _measure_ranges(rows: Rows, stats: InputStats) -> None:
    """Record the lowest and the highest ids in `stats`, if they are integers."""
    numbers = {name: to_numpy(ids) for name, ids in rows.id_columns().items() if len(ids) and not is_text(ids)}
    if ranges := {name: (int(ids.min()), int(ids.max())) for name, ids in numbers.items()}:
        lowest, highest = zip(*ranges.values(), strict=True)
        stats.lowest_id, stats.highest_id = min(lowest), max(highest)
    if "dst" in ranges:
        stats.lowest_source, stats.highest_source = ranges["src"]
        stats.lowest_target, stats.highest_target = ranges["dst"]


def _measure_ids(edge_batch: EdgeBatch, stats: InputStats) -> Array:
    """Record the ids' count, size and checksum in `stats`, and return the sketches of the distinct ids."""
    hashes = [hashes_of(ids) for ids in edge_batch]
    sketches = empty_sketches()
    for ids, hashed, sketch in zip(edge_batch, hashes, sketches, strict=True):
        hashing.add_to_sketch(sketch, hashed)
        stats.ids += len(ids)
        stats.id_bytes += ids.nbytes
    stats.checksum = int(hashing.digest_of_pairs(hashes[0], hashes[1])) + int(hashes[2].sum())
    stats.ends_meet = not set(hashes[0][:_ROWS_COMPARED].tolist()).isdisjoint(hashes[1][:_ROWS_COMPARED].tolist())
    stats.integer_ids = 0 if is_text(edge_batch.src) else stats.ids
    return sketches
