"""The block-centric superstep: take in the ghosts' new values, converge locally, and report the changed borders."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR
from dcore_spark.kernels.block.borders import concerned_borders, listeners_of_ghosts, whole_borders
from dcore_spark.kernels.block.converge import converge, hear, stale_vertices
from dcore_spark.kernels.block.layout import Layout
from dcore_spark.kernels.block.messages import MessageBatches, read_message_batches, write_message_batches
from dcore_spark.kernels.block.pool import Pool, new_pool
from dcore_spark.kernels.block.supernode_tallies import tally_letter
from dcore_spark.kernels.d_index import Rule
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
    letters: MessageBatches


class AnyBlock(Protocol):
    def open_phase(self, start: Start, rule: Rule, superstep: int) -> Outcome: ...

    def continue_phase(self, letters: Array, rule: Rule, superstep: int) -> Outcome: ...

    def state(self, *, with_ghosts: bool) -> BlockState: ...

    def arrays(self) -> list[Array]: ...


class Block:
    """Its arrays change in place where they can. `supernode_block` is that block's number, if there is one."""

    def __init__(self, number: int, supernode_block: int | None, arrays: list[Array]) -> None:
        self._number, self._hub_block = number, supernode_block
        self._layout, rest = Layout.of(arrays[:8]), arrays[8:]
        self._listeners, self._owners, self._settled, self._pool = CSR(*rest[:2]), rest[2], rest[3], Pool(*rest[4:])

    @classmethod
    def of(cls, number: int, supernode_block: int | None, layout: Layout, state: BlockState, rule: Rule) -> "Block":
        ghosts = np.diff(layout.ghost_offsets)
        owners = np.repeat(np.arange(len(ghosts), dtype=np.uint32), ghosts)
        pool = new_pool(state.values, layout.own, layout.known, rule)
        pool.support[1 : 1 + len(state.support)] = state.support
        return cls(
            number, supernode_block, [*layout.arrays(), *listeners_of_ghosts(layout), owners, state.settled, *pool]
        )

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
        self._pool = hear(
            *read_message_batches(letters, layout.ghost_offsets), self._listeners, self._pool, stale, rule
        )
        self._pool = converge(layout.ins, layout.outs, self._pool, stale, fell, rule)
        return self._outcome(fell, *concerned_borders(layout, self._owners, self._pool, fell, rule), superstep)

    def _outcome(self, fell: Array, told: CSR, positions: Array, superstep: int) -> Outcome:
        fallen, supernodes, pool = np.flatnonzero(fell), self._hub_block, self._pool
        self._settled[fallen] = superstep
        if supernodes is None or told.indptr[supernodes] == told.indptr[supernodes + 1]:
            return Outcome(len(fallen), write_message_batches(self._number, told, positions, pool.spans, pool.pairs))
        others = CSR(told.indptr[: supernodes + 1], told.indices)
        letters = write_message_batches(self._number, others, positions[: others.indptr[-1]], pool.spans, pool.pairs)
        first_row = 2 * (self._layout.ghost_offsets[supernodes] - self._layout.own)
        neighbours = CSR(self._listeners.indptr[first_row:], self._listeners.indices)
        return Outcome(
            len(fallen),
            letters.with_one_more(supernodes, *tally_letter(self._number, neighbours, pool.spans, pool.pairs)),
        )
