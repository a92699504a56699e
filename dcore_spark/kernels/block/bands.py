"""Find a bipartite graph's skylines one *band* at a time, so that a block's memory stays bounded.

Such a skyline can have hundreds of corners, and a block keeps those of all its ghosts. A band holds the pairs whose
min(k, l) lies from `first` to `last`, so in it a vertex has at most two corners for each of those values. Each band
starts from where the one before ended, without the vertices that did not reach it.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.block.superstep import AnyBlock, BlockState, Outcome, Start
from dcore_spark.kernels.d_index import Rule
from dcore_spark.kernels.staircases import Staircases, corners, from_lengths, union


class Band(NamedTuple):
    first: int
    last: int

    def cut(self, k: Array, l: Array) -> Staircases:
        """Give each vertex v the pairs under (k[v], l[v]) that do not lie beyond this band."""
        arms = np.stack([np.minimum(k, self.last), l, k, np.minimum(l, self.last)], axis=1)
        return corners(from_lengths(np.full(len(k), 2), arms))

    def bounds(self, previous: Staircases) -> tuple[Array, Array]:
        """Return each vertex's largest k and l in this band, or 0, given its staircase in the band before."""
        in_band = previous.pairs * (previous.pairs.min(axis=1, keepdims=True) >= self.first)
        k, l = np.maximum.reduceat(in_band, previous.offsets[:-1]).T
        return k, l


WHOLE = Band(1, 2**31 - 1)


class BandedBlock:
    """Implements `AnyBlock` around another block, and keeps what its own vertices found in the earlier bands."""

    def __init__(self, block: AnyBlock, finished: Staircases) -> None:
        self._block, self._finished = block, finished

    def open_phase(self, start: Start, rule: Rule, superstep: int) -> Outcome:
        in_band = 0

        def keep_and_start(in_degree: Array, out_degree: Array, previous: Staircases) -> Staircases:
            nonlocal in_band
            self._finished, values = union(self._finished, previous), start(in_degree, out_degree, previous)
            in_band = int(np.count_nonzero(values.k_max()))
            return values

        outcome = self._block.open_phase(keep_and_start, rule, superstep)
        return outcome._replace(in_band=in_band)

    def continue_phase(self, batches: Array, rule: Rule, superstep: int) -> Outcome:
        return self._block.continue_phase(batches, rule, superstep)

    def state(self, *, with_ghosts: bool) -> BlockState:
        return self._block.state(with_ghosts=with_ghosts)._replace(finished=self._finished)

    def arrays(self) -> list[Array]:
        return [*self._finished, *self._block.arrays()]
