"""The values that a block knows, kept so that one of them can change without a look at the others.

Most neighbours lie wholly above or wholly below a vertex, and two numbers show that without a look at their pairs.
A staircase's edge runs between its FLOOR, the largest square under it, and its CEILING, the smallest square over it.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.d_index import Rule
from dcore_spark.kernels.jit import inlined, kernel
from dcore_spark.kernels.staircases import Staircases

FLOOR, CEILING = 0, 1
INS, OUTS = 0, 1  # sides, in the order of a pair's (k, l)
ASIDE, BOUND = 0, 1
USED, TOP_K, TOP_L = 0, 1, 2
_UNBOUNDED = 2**31 - 1


class Pool(NamedTuple):
    """Own vertices come first, then ghosts. A staircase that outgrows its place moves to the end of `pairs`."""

    spans: Array  # each vertex's (start, end) in `pairs`. Row 0 is the value of all ghosts that have not spoken.
    pairs: Array
    support: Array  # (ins, outs), beside own pairs
    bands: Array  # [side, vertex, FLOOR or CEILING]
    far: Array  # [side, own vertex]: so many neighbours are set ASIDE at its list's end, with ceilings under BOUND
    sizes: Array  # the rows of `pairs` that are USED; TOP_K and TOP_L bound the own pairs


def new_pool(values: Staircases, own: int, known: int, rule: Rule) -> Pool:
    """`values` has the own vertices, and perhaps the ghosts."""
    given, used = len(values.offsets) - 1, 1 + len(values.pairs)
    spans = np.empty((known, 2), np.int32)
    spans[:given], spans[given:] = values.spans() + 1, (0, 1)
    pairs = np.zeros((used + used // 2 + 2 * (known - given) + own, 2), np.int32)
    pairs[0], pairs[1:used] = _UNBOUNDED, values.pairs
    sizes = np.array([used, *values.pairs[: values.offsets[own]].max(axis=0, initial=0)], np.int64)
    support, far = np.zeros(pairs.shape, np.int32), np.zeros((2, own, 2), np.int32)
    return Pool(spans, pairs, support, _bands_of(spans, pairs, rule), far, sizes)


@kernel
def _bands_of(spans: Array, pairs: Array, rule: Rule) -> Array:
    bands = np.empty((2, len(spans), 2), np.int32)
    for v in range(len(spans)):
        _set_band(bands, v, pairs, spans[v, 0], spans[v, 1], rule)
    return bands


@inlined
def _set_band(bands: Array, v: int, pairs: Array, start: int, end: int, rule: Rule) -> None:
    k, l = pairs[end - 1, 0], pairs[start, 1]
    if rule.on_axes:  # in-neighbours then matter to k alone, and out-neighbours to l
        bands[INS, v, FLOOR] = bands[INS, v, CEILING] = k
        bands[OUTS, v, FLOOR] = bands[OUTS, v, CEILING] = l
    else:
        bands[INS, v, FLOOR] = bands[OUTS, v, FLOOR] = largest_square(pairs, start, end)
        bands[INS, v, CEILING] = bands[OUTS, v, CEILING] = max(k, l)


@inlined
def largest_square(pairs: Array, start: int, end: int) -> int:
    square = 0
    for i in range(start, end):
        square = max(square, min(pairs[i, 0], pairs[i, 1]))
    return square


@inlined
def lacks_room(pool: Pool, count: int) -> bool:
    return bool(pool.sizes[USED] + count > len(pool.pairs))


@inlined
def replace(pool: Pool, v: int, new: Array, first: int, count: int, old: Array, rule: Rule) -> int:
    """Give v so many rows of `new`, from `first` on. Its pairs until now go to `old`; returns how many they are."""
    start, had = pool.spans[v, 0], pool.spans[v, 1] - pool.spans[v, 0]
    for i in range(had):
        old[i, 0], old[i, 1] = pool.pairs[start + i, 0], pool.pairs[start + i, 1]
    if count > had or start == 0:
        start = pool.sizes[USED]
        pool.sizes[USED] += count
    for i in range(count):
        pool.pairs[start + i, 0], pool.pairs[start + i, 1] = new[first + i, 0], new[first + i, 1]
    pool.spans[v, 0], pool.spans[v, 1] = start, start + count
    _set_band(pool.bands, v, pool.pairs, pool.spans[v, 0], pool.spans[v, 1], rule)
    return int(had)


@kernel
def compacted(pool: Pool, room: int) -> Pool:
    """Without the outdated staircases, and with as much room again."""
    spans, live = pool.spans, 1
    for v in range(len(spans)):
        live += spans[v, 1] - spans[v, 0]
    pairs, support = np.zeros((2 * live + room, 2), np.int32), np.zeros((2 * live + room, 2), np.int32)
    pairs[0, 0] = pairs[0, 1] = _UNBOUNDED
    used = 1
    for v in range(len(spans)):
        start = used
        for i in range(spans[v, 0], spans[v, 1]):
            pairs[used, 0], pairs[used, 1] = pool.pairs[i, 0], pool.pairs[i, 1]
            support[used, 0], support[used, 1] = pool.support[i, 0], pool.support[i, 1]
            used += 1
        spans[v, 0], spans[v, 1] = start, used
    pool.sizes[USED] = used
    return Pool(spans, pairs, support, pool.bands, pool.far, pool.sizes)
