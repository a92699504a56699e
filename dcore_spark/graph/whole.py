"""Load the whole graph into one task: for the sweep, and for partitioners that need it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.graph.chunks import Piece
from dcore_spark.kernels.adjacency import Lists, group
from dcore_spark.kernels.jit import Array
from dcore_spark.kernels.numbering import IntegerNumbering
from dcore_spark.runtime.blobs import integers

Numbered = tuple[pa.Array, list[tuple[Array, Array]]]
_FEWEST_TEXTS_AT_ONCE = 1 << 20
_EDGES_PER_SLAB = 5 << 20


class WholeGraph(NamedTuple):
    ids: pa.Array
    outs: Lists


class _Edges:
    """Numbered edges, in slabs of over 32 MiB: malloc hands only such sizes back to the system when they are freed."""

    def __init__(self) -> None:
        self.batches: list[tuple[Array, Array]] = []
        self._free = np.empty((2, 0), np.uint32)

    def add(self, src: Array, dst: Array) -> None:
        if len(src) > self._free.shape[1]:
            self._free = np.empty((2, max(len(src), _EDGES_PER_SLAB)), np.uint32)
        stored, self._free = self._free[:, : len(src)], self._free[:, len(src) :]
        stored[0], stored[1] = src, dst
        self.batches.append((stored[0], stored[1]))


def load_whole(pieces: Iterable[Piece], *, text_ids: bool) -> WholeGraph:
    ids, edges = (_number_texts if text_ids else _number_integers)(pieces)
    pa.default_memory_pool().release_unused()
    return WholeGraph(ids, group(edges, len(ids), len(ids)))


def _number_integers(pieces: Iterable[Piece]) -> Numbered:
    numbering, edges = IntegerNumbering(), _Edges()
    for piece in pieces:
        src, dst, _ = (numbering.number(ids.to_numpy()) for ids in piece)
        edges.add(src, dst)
    return pa.array(numbering.ids()), edges.batches


def _number_texts(pieces: Iterable[Piece]) -> Numbered:
    """Arrow cannot extend a dictionary, so it is rebuilt, but only once as many new ids as it holds are waiting."""
    known = pa.array([], pa.large_string())
    edges = _Edges()
    waiting: list[pa.Array] = []

    def number_waiting() -> pa.Array:
        encoded = pa.concat_arrays([known, *waiting]).dictionary_encode()
        numbers = np.split(integers(encoded.indices[len(known) :], np.uint32), np.cumsum([len(ids) for ids in waiting]))
        for src, dst in zip(numbers[0:-1:3], numbers[1::3], strict=True):
            edges.add(src, dst)
        waiting.clear()
        return encoded.dictionary

    for piece in pieces:
        waiting += [ids.cast(pa.large_string()) for ids in piece]
        if sum(map(len, waiting)) >= max(len(known), _FEWEST_TEXTS_AT_ONCE):
            known = number_waiting()
    return number_waiting() if waiting else known, edges.batches
