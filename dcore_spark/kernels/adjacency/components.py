"""Weak connectivity, by union-find."""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import inlined, kernel


@kernel
def component_of(offsets: Array, items: Array, vertex: int) -> Array:
    """Whether each vertex is connected to `vertex`, along edges in either direction."""
    parent = np.arange(len(offsets) - 1)
    for v in range(len(parent)):
        for j in range(offsets[v], offsets[v + 1]):
            a, b = _root(parent, v), _root(parent, int(items[j]))
            parent[max(a, b)] = min(a, b)
    for v in range(len(parent)):
        parent[v] = _root(parent, v)
    connected: Array = parent == parent[vertex]
    return connected


@inlined
def _root(parent: Array, v: int) -> int:
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v
