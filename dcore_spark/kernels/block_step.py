"""The block-centric superstep: take in the ghosts' new values, converge locally, and report the changed borders."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from dcore_spark.kernels.adjacency import Lists
from dcore_spark.kernels.array_type import Array
from dcore_spark.kernels.block_borders import concerned_borders, listeners_of_ghosts, whole_borders
from dcore_spark.kernels.block_converge import converge, hear, stale_vertices
from dcore_spark.kernels.block_layout import Layout
from dcore_spark.kernels.block_pool import Pool, new_pool
from dcore_spark.kernels.hub_tallies import tally_letter
from dcore_spark.kernels.letters import Letters, read_letters, write_letters
from dcore_spark.kernels.rule import Rule
from dcore_spark.kernels.staircases import Staircases, from_lengths, gather

Start = Callable[[Array, Array, Staircases], Staircases]
"""A phase's start values, from the in-degrees, the out-degrees, and where the phase before ended."""


class BlockState(NamedTuple):
    """With the layout, all that it takes to go on."""

    values: Staircases  # own vertices, then perhaps ghosts
    support: Array  # int32 (ins, outs) for each own pair; in the block of hubs, its tallies
    settled: Array  # int32: the last superstep in which each own vertex fell

    @classmethod
    def before_any_phase(cls, own: int) -> "BlockState":
        nothing = from_lengths(np.zeros(own, np.int64), np.empty(0))
        return cls(nothing, nothing.pairs, np.zeros(own, np.int32))


class Outcome(NamedTuple):
    active: int
    letters: Letters


class AnyBlock(Protocol):
    def open_phase(self, start: Start, rule: Rule, superstep: int) -> Outcome: ...

    def continue_phase(self, letters: Array, rule: Rule, superstep: int) -> Outcome: ...

    def state(self, *, with_ghosts: bool) -> BlockState: ...

    def arrays(self) -> list[Array]: ...


class Block:
    """Its arrays change in place, as far as they can. `hub_block` is the number of that block, if there is one."""

    def __init__(self, number: int, hub_block: int | None, arrays: list[Array]) -> None:
        self._number, self._hub_block = number, hub_block
        self._layout, rest = Layout.of(arrays[:8]), arrays[8:]
        self._listeners, self._owners, self._settled, self._pool = Lists(*rest[:2]), rest[2], rest[3], Pool(*rest[4:])

    @classmethod
    def of(cls, number: int, hub_block: int | None, layout: Layout, state: BlockState, rule: Rule) -> "Block":
        ghosts = np.diff(layout.ghost_offsets)
        owners = np.repeat(np.arange(len(ghosts), dtype=np.uint32), ghosts)
        pool = new_pool(state.values, layout.own, layout.known, rule)
        pool.support[1 : 1 + len(state.support)] = state.support
        return cls(number, hub_block, [*layout.arrays(), *listeners_of_ghosts(layout), owners, state.settled, *pool])

    def arrays(self) -> list[Array]:
        return [*self._layout.arrays(), *self._listeners, self._owners, self._settled, *self._pool]

    def state(self, *, with_ghosts: bool) -> BlockState:
        spans, own = self._pool.spans, self._layout.own
        values = gather(spans if with_ghosts else spans[:own], self._pool.pairs)
        return BlockState(values, gather(spans[: own if with_ghosts else 0], self._pool.support).pairs, self._settled)

    def open_phase(self, start: Start, rule: Rule, superstep: int) -> Outcome:
        """Nothing is known of the ghosts yet, and every border value is sent."""
        layout = self._layout
        values = start(layout.ins.lengths(), layout.outs.lengths(), self.state(with_ghosts=False).values)
        pool, fell = new_pool(values, layout.own, layout.known, rule), np.zeros(layout.own, np.uint8)
        self._pool = converge(
            layout.ins, layout.outs, pool, stale_vertices(layout.own, layout.known, every=True), fell, rule
        )
        return self._outcome(fell, *whole_borders(layout, rule), superstep)

    def continue_phase(self, letters: Array, rule: Rule, superstep: int) -> Outcome:
        layout = self._layout
        stale, fell = stale_vertices(layout.own, layout.known, every=False), np.zeros(layout.own, np.uint8)
        self._pool = hear(*read_letters(letters, layout.ghost_offsets), self._listeners, self._pool, stale, rule)
        self._pool = converge(layout.ins, layout.outs, self._pool, stale, fell, rule)
        return self._outcome(fell, *concerned_borders(layout, self._owners, self._pool, fell, rule), superstep)

    def _outcome(self, fell: Array, told: Lists, positions: Array, superstep: int) -> Outcome:
        fallen, hubs, pool = np.flatnonzero(fell), self._hub_block, self._pool
        self._settled[fallen] = superstep
        if hubs is None or told.offsets[hubs] == told.offsets[hubs + 1]:
            return Outcome(len(fallen), write_letters(self._number, told, positions, pool.spans, pool.pairs))
        others = Lists(told.offsets[: hubs + 1], told.items)
        letters = write_letters(self._number, others, positions[: others.offsets[-1]], pool.spans, pool.pairs)
        first_row = 2 * (self._layout.ghost_offsets[hubs] - self._layout.own)
        neighbours = Lists(self._listeners.offsets[first_row:], self._listeners.items)
        return Outcome(
            len(fallen), letters.with_one_more(hubs, *tally_letter(self._number, neighbours, pool.spans, pool.pairs))
        )
