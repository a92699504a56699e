"""The public entry to the sweep: the D-core decomposition of NumPy arrays, with no JVM."""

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

_EDGES_PER_BATCH = 1 << 18


class Skylines(NamedTuple):
    """The skyline of every vertex of a graph, on flat arrays, as `skylines` returns it.

    A vertex's skyline lists the (k, l) of each (k,l)-core that holds it, except those that another such pair dominates.
    Vertex `ids[i]` has the rows `pairs[offsets[i]:offsets[i + 1]]`, by rising k and falling l. It has at least one.

    Args:
        ids: The distinct vertex ids, as int64. They are not sorted.
        offsets: Where each vertex's rows start in `pairs`, and then the number of rows, as int64.
        pairs: An int32 array with two columns, k and l.

    Example:
        >>> result = skylines([1, 2, 3], [2, 1, 1])
        >>> result.ids.tolist(), result.offsets.tolist()
        ([1, 2, 3], [0, 1, 2, 3])
        >>> result.pairs[result.offsets[2] : result.offsets[3]].tolist()
        [[0, 1]]
    """

    ids: Array
    offsets: Array
    pairs: Array

    def to_dict(self) -> dict[int, list[tuple[int, int]]]:
        """Convert the arrays to plain Python objects, which take far more memory.

        Returns:
            A dictionary from each vertex id to its list of (k, l) tuples, by rising k.

        Example:
            >>> skylines([1, 2], [2, 1]).to_dict()
            {1: [(1, 1)], 2: [(1, 1)]}
        """
        return dict(zip(self.ids.tolist(), Staircases(self.offsets, self.pairs).tolist(), strict=True))


def skylines(
    src: npt.ArrayLike, dst: npt.ArrayLike, *, self_loops: str = "drop", threads: int | None = None
) -> Skylines:
    """Compute the skyline of every vertex of the directed graph with the edges `src[i] -> dst[i]`.

    The work is done in this process, without Spark. A repeated edge counts once. The first call on a machine compiles
    the kernels, which takes some seconds.

    Args:
        src: The source of each edge, as a flat array or list of integers that fit int64.
        dst: The target of each edge, in the same form and of the same length.
        self_loops: "drop" ignores an edge from a vertex to itself, though the vertex stays in the result. "keep"
            counts the vertex as its own in- and out-neighbour.
        threads: The number of threads. The default is the number of cores that this process may use.

    Returns:
        The `Skylines` of all vertices that appear in `src` or `dst`.

    Raises:
        InputError: `src` or `dst` is not a flat array of such integers, their lengths differ, `self_loops` is neither
            "drop" nor "keep", or `threads` is less than 1.
        OverflowError: The graph has more than 2**31 - 2 vertices.

    Example:
        >>> skylines([1, 2, 3], [2, 1, 1]).to_dict()
        {1: [(1, 1)], 2: [(1, 1)], 3: [(0, 1)]}
        >>> skylines([7], [7], self_loops="keep").to_dict()
        {7: [(1, 1)]}
    """
    sources, targets = _require_integer_ids(src, "src"), _require_integer_ids(dst, "dst")
    if len(sources) != len(targets):
        raise InputError(f"src has {len(sources)} ids and dst has {len(targets)}. Give one of each for every edge.")
    if self_loops not in ("drop", "keep"):
        raise InputError(f"self_loops is {self_loops!r}. Use 'drop' or 'keep'.")
    if threads is not None and threads < 1:
        raise InputError(f"threads is {threads}. Use 1 or more.")
    threads, numbering, edges = threads or usable_cores(), IntegerNumbering(), PairStore()
    sources, targets = numbering.number(sources, threads), numbering.number(targets, threads)
    _store_edges(edges, sources, targets, threads, keep_loops=self_loops == "keep")
    del sources, targets
    outs = edges.to_csr(numbering.count, numbering.count, threads)
    return Skylines(numbering.ids(), *sweep(transpose(outs, numbering.count, threads), outs, threads))


def _store_edges(edges: PairStore, sources: Array, targets: Array, threads: int, *, keep_loops: bool) -> None:
    def add(first: int) -> None:
        src, dst = sources[first : first + _EDGES_PER_BATCH], targets[first : first + _EDGES_PER_BATCH]
        kept = slice(None) if keep_loops else src != dst
        edges.add(src[kept], dst[kept])

    thread_map(add, range(0, len(sources), _EDGES_PER_BATCH), threads)


def _require_integer_ids(values: npt.ArrayLike, name: str) -> Array:
    ids = np.asarray(values)
    if ids.ndim != 1 or (ids.size and (ids.dtype.kind not in "iu" or int(ids.max()) >= 2**63)):
        raise InputError(
            f"{name} must be a flat array of integers that fit int64, not {ids.dtype} of shape {ids.shape}. "
            "Number other ids first, as numpy.unique(ids, return_inverse=True) does."
        )
    return ids
