"""Generate the edges of the benchmark's R-MAT graphs, with (a, b, c) = (0.57, 0.19, 0.19) and shuffled ids."""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.ids.hashing import mix
from dcore_spark.kernels.jit import inlined, kernel

_A, _AB, _ABC = (int(share * 2**32) for share in (0.57, 0.76, 0.95))


@kernel
def rmat_edges(first: int, count: int, bits: int, seed: int) -> Array:
    """The sources and the targets of `count` edges from number `first` on, among 2**bits ids."""
    ends = np.empty((2, count), np.int64)
    key = mix(np.uint64(seed))
    for i in range(count):
        state = mix(key ^ np.uint64(first + i))
        src = dst = 0
        for _ in range(bits):
            state = mix(state)
            draw = np.int64(state >> np.uint64(32))
            src = 2 * src + int(draw >= _AB)
            dst = 2 * dst + int((draw >= _A) ^ (draw >= _AB) ^ (draw >= _ABC))
        ends[0, i], ends[1, i] = _shuffled(np.uint64(src), bits, key), _shuffled(np.uint64(dst), bits, key)
    return ends


@inlined
def _shuffled(vertex: np.uint64, bits: int, key: np.uint64) -> np.uint64:
    """A permutation of the ids, since each step can be undone."""
    mask = np.uint64((1 << bits) - 1)
    for _ in range(3):
        vertex = (vertex * np.uint64(0x9E3779B97F4A7C15) + key) & mask
        vertex ^= vertex >> np.uint64(bits // 2 + 1)
    return vertex
