"""Decide which block owns a vertex. Any task can work that out from the vertex's integer key."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.ids.hashing import hash_integers
from dcore_spark.kernels.ids.integer_numbering import FixedNumbering


class Ranking(NamedTuple):
    """Vertices laid along a line from 0 to 1, each as long as its fraction of all edge ends.

    The blocks cut that line into equal parts.
    """

    keys: Array
    positions: Array  # where each key lies on the line
    rest: float  # All other vertices are hashed to the stretch from here to 1.


@dataclass(frozen=True, eq=False)
class Placement:
    """Assigns keys to blocks by a `ranking`, by ranges that start at `bounds`, or else by the key modulo `blocks`."""

    blocks: int
    bounds: tuple[int, ...] | None = None
    ranking: Ranking | None = None
    supernodes: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """The sorted keys with too many edges for any block.

    They go to an extra block, numbered `blocks`, and their edges stay with their neighbours' blocks.
    """

    @property
    def all_blocks(self) -> int:
        """The number of blocks, including that of the supernodes if there are any."""
        return self.blocks + (len(self.supernodes) > 0)

    def block_of(self, keys: Array) -> Array:
        if self.ranking is not None:
            owners = self._block_by_rank(keys, self.ranking)
        elif self.bounds is not None:
            owners = np.searchsorted(np.array(self.bounds, np.int64), keys, side="right").astype(np.int32)
        else:
            owners = (keys % self.blocks).astype(np.int32)
        if len(self.supernodes):
            owners[np.isin(keys, self.supernodes)] = self.blocks
        return owners

    def _block_by_rank(self, keys: Array, ranking: Ranking) -> Array:
        ranks = self._ranks.find(keys)
        owners: Array = self._blocks_of_ranks[ranks]
        unranked = np.flatnonzero(ranks < 0)
        fractions = (hash_integers(keys[unranked].astype(np.int64)) & np.uint64(0xFFFFFF)) / 2**24
        owners[unranked] = self._block_at(ranking.rest + fractions * (1 - ranking.rest))
        return owners

    def _block_at(self, positions: Array) -> Array:
        blocks: Array = np.minimum(positions * self.blocks, self.blocks - 1)
        return blocks.astype(np.int32)

    @cached_property
    def _ranks(self) -> FixedNumbering:
        assert self.ranking is not None
        return FixedNumbering(self.ranking.keys)

    @cached_property
    def _blocks_of_ranks(self) -> Array:
        assert self.ranking is not None
        # The extra entry at the end serves the rank -1 of an unranked key.
        return self._block_at(np.append(self.ranking.positions, 1.0))

    def __reduce__(self) -> tuple[object, ...]:
        # The cached tables are not pickled, since each task builds its own.
        return Placement, (self.blocks, self.bounds, self.ranking, self.supernodes)
