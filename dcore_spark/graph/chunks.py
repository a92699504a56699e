"""Pack rows into chunks, and unpack them. Runs in Spark's tasks.

A chunk is one row that holds some 100,000 edges, so that later stages pay Spark's cost per row almost never.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dcore_spark.graph.survey import Survey
from dcore_spark.kernels import hashing
from dcore_spark.kernels.arrays import usable_cores
from dcore_spark.kernels.fields import canonical_integers
from dcore_spark.read.source import Rows
from dcore_spark.runtime import blobs, memory
from dcore_spark.runtime.arrays import bytes_of, hashes_of, is_text
from dcore_spark.runtime.tasks import Batches, one_row

SCHEMA = pa.schema({"source": pa.int32(), "piece": pa.binary(), "survey": pa.string(), "sketch": pa.binary()})


class Piece(NamedTuple):
    """Edges, which may repeat, and vertices that may have none. Ids are all integers or all text."""

    src: pa.Array
    dst: pa.Array
    vertices: pa.Array

    def pack(self) -> bytes:
        return blobs.pack(*(ids if is_text(ids) else ids.to_numpy() for ids in self))


def pieces_in(batches: Batches) -> Iterator[Piece]:
    for batch in batches:
        for blob in batch.column("piece"):
            yield Piece(*blobs.unpack(blob))


@dataclass(frozen=True)
class Packer:
    source: int
    undirected: bool
    keep_loops: bool
    try_integers: bool  # for ids from text

    def __call__(self, batches: Iterable[Rows]) -> Batches:
        for rows in batches:
            survey = Survey(comments=rows.comments, marked_rows=rows.marked_rows, fault=rows.fault)
            survey.bad_rows = rows.fault.rows if rows.fault else 0
            piece = self._cleaned(rows, survey)
            sketch = _measure(piece, survey)
            yield one_row(SCHEMA, source=self.source, piece=piece.pack(), survey=survey.to_json(), sketch=sketch)

    def _cleaned(self, rows: Rows, survey: Survey) -> Piece:
        columns = [rows.src] if rows.dst is None else [rows.src, rows.dst]
        if self.try_integers and is_text(rows.src):
            columns = _integers_if_canonical(columns, survey)
        if rows.dst is None:
            return Piece(columns[0][:0], columns[0][:0], columns[0])
        src, dst = columns
        loops = pc.equal(src, dst).to_numpy(zero_copy_only=False)
        two_way = np.full(len(src), self.undirected) if self.undirected or rows.two_way is None else rows.two_way
        survey.rows, survey.self_loops, survey.two_way_rows = len(src), int(loops.sum()), int(two_way.sum())
        piece = Piece(src, dst, src[:0])
        if survey.self_loops and not self.keep_loops:
            piece = Piece(src.filter(~loops), dst.filter(~loops), src.filter(loops))
        if survey.two_way_rows:
            back = two_way & ~loops
            piece = piece._replace(
                src=pa.concat_arrays([piece.src, dst.filter(back)]), dst=pa.concat_arrays([piece.dst, src.filter(back)])
            )
        return piece


def _integers_if_canonical(columns: list[pa.Array], survey: Survey) -> list[pa.Array]:
    converted = []
    for ids in columns:
        values, other = canonical_integers(*bytes_of(ids))
        if other >= 0:
            survey.text_id = ids[other].as_py()[:80]
            return columns
        converted.append(pa.array(values))
    return converted


def _measure(piece: Piece, survey: Survey) -> bytes:
    hashes = [hashes_of(ids) for ids in piece]
    sketch = hashing.empty_sketch()
    for ids, hashed in zip(piece, hashes, strict=True):
        hashing.add_to_sketch(sketch, hashed)
        survey.ids += len(ids)
        survey.id_bytes += ids.nbytes
    survey.arcs = len(piece.src)
    survey.checksum = int(hashing.digest_of_pairs(hashes[0], hashes[1])) + int(hashes[2].sum())
    if survey.ids and not is_text(piece.src):
        bounds = pc.min_max(pa.chunked_array(piece)).as_py()
        survey.integer_ids, survey.lowest_id, survey.highest_id = survey.ids, bounds["min"], bounds["max"]
    survey.free_memory, survey.free_address_space = memory.free_memory(), memory.free_address_space()
    survey.cores = usable_cores()
    return bytes(sketch.tobytes())
