"""D-core decomposition of NumPy arrays, with no JVM."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from dcore_spark.common.array_type import Array
from dcore_spark.common.system.threads import thread_map, usable_cores
from dcore_spark.errors import InputError
from dcore_spark.kernels.adjacency.csr import PairStore, transpose
from dcore_spark.kernels.ids.integer_numbering import IntegerNumbering
from dcore_spark.kernels.staircases import Staircases
from dcore_spark.kernels.sweep.algorithm import sweep

_EDGES_AT_ONCE = 1 << 18


class Skylines(NamedTuple):
    """Vertex `ids[i]` has the (k, l) rows `pairs[offsets[i]:offsets[i + 1]]`, by rising k."""

    ids: Array
    offsets: Array
    pairs: Array

    def to_dict(self) -> dict[int, list[tuple[int, int]]]:
        return dict(zip(self.ids.tolist(), Staircases(self.offsets, self.pairs).tolist(), strict=True))


def skylines(
    src: npt.ArrayLike, dst: npt.ArrayLike, *, self_loops: str = "drop", threads: int | None = None
) -> Skylines:
    """The skyline of every vertex of the graph with the edges `src[i] -> dst[i]`. Ids are integers.

    >>> skylines([1, 2, 3], [2, 1, 1]).to_dict()
    {1: [(1, 1)], 2: [(1, 1)], 3: [(0, 1)]}
    """
    tails, heads = _integer_ids(src, "src"), _integer_ids(dst, "dst")
    if len(tails) != len(heads):
        raise InputError(f"src has {len(tails)} ids and dst has {len(heads)}. Give one of each for every edge.")
    if self_loops not in ("drop", "keep"):
        raise InputError(f"self_loops is {self_loops!r}. Use 'drop' or 'keep'.")
    if threads is not None and threads < 1:
        raise InputError(f"threads is {threads}. Use 1 or more.")
    threads, numbering, edges = threads or usable_cores(), IntegerNumbering(), PairStore()
    tails, heads = numbering.number(tails, threads), numbering.number(heads, threads)
    _store(edges, tails, heads, threads, keep_loops=self_loops == "keep")
    del tails, heads
    outs = edges.into_lists(numbering.count, numbering.count, threads)
    return Skylines(numbering.ids(), *sweep(transpose(outs, numbering.count, threads), outs, threads))


def _store(edges: PairStore, tails: Array, heads: Array, threads: int, *, keep_loops: bool) -> None:
    def add(first: int) -> None:
        src, dst = tails[first : first + _EDGES_AT_ONCE], heads[first : first + _EDGES_AT_ONCE]
        kept = slice(None) if keep_loops else src != dst
        edges.add(src[kept], dst[kept])

    thread_map(add, range(0, len(tails), _EDGES_AT_ONCE), threads)


def _integer_ids(values: npt.ArrayLike, name: str) -> Array:
    ids = np.asarray(values)
    if ids.ndim != 1 or (ids.size and (ids.dtype.kind not in "iu" or int(ids.max()) >= 2**63)):
        raise InputError(
            f"{name} must be a flat array of integers that fit int64, not {ids.dtype} of shape {ids.shape}. "
            "Number other ids first, as numpy.unique(ids, return_inverse=True) does."
        )
    return ids
