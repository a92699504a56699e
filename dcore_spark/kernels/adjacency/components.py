"""Find a weakly connected component by union-find."""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import inlined, kernel


@kernel
def component_of(indptr: Array, indices: Array, vertex: int) -> Array:
    """Return whether each vertex is connected to `vertex`, along edges in either direction."""
    parent = np.arange(len(indptr) - 1)
    for v in range(len(parent)):
        for j in range(indptr[v], indptr[v + 1]):
            a, b = _find_root(parent, v), _find_root(parent, int(indices[j]))
            parent[max(a, b)] = min(a, b)
    for v in range(len(parent)):
        parent[v] = _find_root(parent, v)
    connected: Array = parent == parent[vertex]
    return connected


@inlined
def _find_root(parent: Array, v: int) -> int:
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v
