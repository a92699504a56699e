"""Which block owns a vertex. Any task can tell that from the vertex's integer key."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.ids.hashing import hash_integers
from dcore_spark.kernels.ids.integer_numbering import FixedNumbering


class Ranking(NamedTuple):
    """Vertices laid along a line from 0 to 1, each as long as its share of the edge ends. Blocks cut it evenly."""

    keys: Array
    places: Array
    rest: float  # all other vertices are hashed to the stretch from here to 1


@dataclass(frozen=True, eq=False)
class Placement:
    """By ranges that start at `bounds`, by a ranking, or else by the key modulo `blocks`."""

    blocks: int
    bounds: tuple[int, ...] | None = None
    ranking: Ranking | None = None
    supernodes: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """Sorted keys with too many edges for any block. They go to one more, numbered `blocks`, without those edges."""

    @property
    def all_blocks(self) -> int:
        return self.blocks + (len(self.supernodes) > 0)

    def block_of(self, keys: Array) -> Array:
        if self.ranking is not None:
            owners = self._by_rank(keys, self.ranking)
        elif self.bounds is not None:
            owners = np.searchsorted(np.array(self.bounds, np.int64), keys, side="right").astype(np.int32)
        else:
            owners = (keys % self.blocks).astype(np.int32)
        if len(self.supernodes):
            owners[np.isin(keys, self.supernodes)] = self.blocks
        return owners

    def _by_rank(self, keys: Array, ranking: Ranking) -> Array:
        ranks = self._ranks.find(keys)
        owners: Array = self._blocks_of_ranks[ranks]
        others = np.flatnonzero(ranks < 0)
        scattered = (hash_integers(keys[others].astype(np.int64)) & np.uint64(0xFFFFFF)) / 2**24
        owners[others] = self._block_at(ranking.rest + scattered * (1 - ranking.rest))
        return owners

    def _block_at(self, places: Array) -> Array:
        blocks: Array = np.minimum(places * self.blocks, self.blocks - 1)
        return blocks.astype(np.int32)

    @cached_property
    def _ranks(self) -> FixedNumbering:
        assert self.ranking is not None
        return FixedNumbering(self.ranking.keys)

    @cached_property
    def _blocks_of_ranks(self) -> Array:
        assert self.ranking is not None
        return self._block_at(np.append(self.ranking.places, 1.0))  # the last serves rank -1

    def __reduce__(self) -> tuple[object, ...]:
        return Placement, (self.blocks, self.bounds, self.ranking, self.supernodes)  # each task builds its own tables
