"""Settle the loops, directions and id type of one batch of rows, and measure it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.columnar.buffers import is_text, to_numpy, where
from dcore_spark.graph.hashes import hashes_of
from dcore_spark.graph.spelling import Spelling, spelled
from dcore_spark.graph.survey import Survey
from dcore_spark.kernels import hashing
from dcore_spark.kernels.array_type import Array
from dcore_spark.read.rows import Rows

_ROWS_COMPARED = 256


class Piece(NamedTuple):
    """Edges, which may repeat, and vertices that may have none. Ids are all integers or all text."""

    src: pa.Array
    dst: pa.Array
    vertices: pa.Array


class Measured(NamedTuple):
    piece: Piece
    survey: Survey
    sketch: Array  # of the distinct ids


@dataclass(frozen=True)
class Cleaner:
    undirected: bool
    keep_loops: bool
    spelling: Spelling

    def __call__(self, rows: Rows) -> Measured:
        return self.measured(*self.spelled(rows))

    def spelled(self, rows: Rows) -> tuple[Rows, Survey]:
        survey = Survey(comments=rows.comments, marked_rows=rows.marked_rows)
        return spelled(rows, self.spelling, survey), survey

    def measured(self, rows: Rows, survey: Survey) -> Measured:
        piece = self.piece_of(rows, survey)
        return Measured(piece, survey, _measure(piece, survey))

    def piece_of(self, rows: Rows, survey: Survey) -> Piece:
        """Counts its rows, loops and arcs in `survey`."""
        survey.fault, survey.bad_rows = rows.fault, rows.fault.rows if rows.fault else 0
        if rows.dst is None:
            piece = Piece(rows.src[:0], rows.src[:0], rows.src)
        else:
            piece = self._edges([rows.src, rows.dst], rows.two_way, survey)
        if rows.vertices is not None:
            piece = piece._replace(vertices=pa.concat_arrays([piece.vertices, rows.vertices]))
        survey.arcs = len(piece.src)
        return piece

    def _edges(self, ends: list[pa.Array], declared_two_way: Array | None, survey: Survey) -> Piece:
        src, dst = ends
        loops = _equal(src, dst)
        two_way = (
            np.full(len(src), self.undirected) if self.undirected or declared_two_way is None else declared_two_way
        )
        survey.rows = len(src)
        survey.self_loops, survey.two_way_rows = int(np.count_nonzero(loops)), int(np.count_nonzero(two_way))
        piece = Piece(src, dst, src[:0])
        if survey.self_loops and not self.keep_loops:
            piece = Piece(where(src, ~loops), where(dst, ~loops), where(src, loops))
        if survey.two_way_rows:
            back = two_way & ~loops
            piece = piece._replace(
                src=pa.concat_arrays([piece.src, where(dst, back)]), dst=pa.concat_arrays([piece.dst, where(src, back)])
            )
        return piece


def _equal(first: pa.Array, second: pa.Array) -> Array:
    if is_text(first):
        import pyarrow.compute as pc  # slow to import, and integers do without

        return to_numpy(pc.equal(first, second))
    same: Array = to_numpy(first) == to_numpy(second)
    return same


def _measure(piece: Piece, survey: Survey) -> Array:
    hashes = [hashes_of(ids) for ids in piece]
    sketch = hashing.empty_sketch()
    for ids, hashed in zip(piece, hashes, strict=True):
        hashing.add_to_sketch(sketch, hashed)
        survey.ids += len(ids)
        survey.id_bytes += ids.nbytes
    survey.checksum = int(hashing.digest_of_pairs(hashes[0], hashes[1])) + int(hashes[2].sum())
    survey.ends_meet = not set(hashes[0][:_ROWS_COMPARED].tolist()).isdisjoint(hashes[1][:_ROWS_COMPARED].tolist())
    if survey.ids and not is_text(piece.src):
        numbers = [to_numpy(ids) for ids in piece if len(ids)]
        survey.integer_ids = survey.ids
        survey.lowest_id = min(int(ids.min()) for ids in numbers)
        survey.highest_id = max(int(ids.max()) for ids in numbers)
    return sketch
