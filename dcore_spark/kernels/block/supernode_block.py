"""The block of supernodes. It holds only the edges among them, and learns of the rest from each block's tallies."""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR, group
from dcore_spark.kernels.block.layout import Layout
from dcore_spark.kernels.block.messages import write_message_batches
from dcore_spark.kernels.block.supernode_tallies import POINT, SENDER, SUPERNODE, read_tallies, write_tallies
from dcore_spark.kernels.block.superstep import BlockState, Outcome, Start
from dcore_spark.kernels.d_index import Rule
from dcore_spark.kernels.staircases import Staircases
from dcore_spark.kernels.vertex.tally import Tallies, update


class Supernodes(NamedTuple):
    block: int
    """The number of their block. It comes after all the others, each of which has every supernode as a ghost."""
    depth: int
    """No core has a larger k or l, so this stands in for a supernode's degrees."""


class SupernodeBlock:
    """Implements `AnyBlock` for the supernodes, by applying the rule to the sum of the latest tally from each block."""

    def __init__(self, supernodes: Supernodes, arrays: list[Array]) -> None:
        self._supernodes, self._neighbours, self._values = supernodes, CSR(*arrays[:2]), Staircases(*arrays[2:4])
        self._tallies, self._settled = arrays[4:]

    @classmethod
    def of(cls, supernodes: Supernodes, layout: Layout, state: BlockState) -> "SupernodeBlock":
        rows = 2 * np.arange(layout.own_count, dtype=np.uint32)
        sides = [
            (np.repeat(rows + np.uint32(i), csr.lengths()), csr.indices)
            for i, csr in enumerate((layout.outs, layout.ins))
        ]
        neighbours = group(sides, 2 * layout.own_count, layout.own_count)
        return cls(supernodes, [*neighbours, *state.values, state.support.reshape(-1, 6), state.settled])

    def arrays(self) -> list[Array]:
        return [*self._neighbours, *self._values, self._tallies, self._settled]

    def state(self, *, with_ghosts: bool) -> BlockState:
        return BlockState(self._values, self._tallies.reshape(-1, 2), self._settled)

    def open_phase(self, start: Start, rule: Rule, superstep: int) -> Outcome:
        """Send the start values. They stay until the next superstep, when every block's tally has come."""
        degrees = np.full(len(self._settled), self._supernodes.depth, np.int32)
        self._values, self._tallies = start(degrees, degrees, self._values), self._tallies[:0].copy()
        return self._outcome(0, np.arange(len(degrees)))

    def continue_phase(self, batches: Array, rule: Rule, superstep: int) -> Outcome:
        received = read_tallies(batches)
        tallies = np.concatenate([self._tallies[~np.isin(self._tallies[:, SENDER], received[:, SENDER])], received])
        self._tallies = tallies = tallies[np.argsort(tallies[:, SUPERNODE])]
        offsets = np.searchsorted(tallies[:, SUPERNODE], np.arange(len(self._settled) + 1))
        no_tallies = Tallies(np.zeros_like(offsets), np.zeros((0, 4), np.int32))
        self._values, _, affected = update(self._values, no_tallies, Tallies(offsets, tallies[:, POINT].copy()), rule)
        fallen = np.flatnonzero(affected)
        self._settled[fallen] = superstep
        return self._outcome(len(fallen), fallen)

    def _outcome(self, active: int, changed: Array) -> Outcome:
        """Send the changed supernodes to every other block, and to this one a tally of the edges among supernodes."""
        blocks, spans, pairs = self._supernodes.block, self._values.spans().astype(np.int32), self._values.pairs
        outgoing = CSR(
            np.arange(blocks + 1, dtype=np.uint64) * len(changed), np.tile(changed.astype(np.uint32), blocks)
        )
        batches = write_message_batches(blocks, outgoing, outgoing.indices, spans, pairs)
        if len(changed):
            batches = batches.with_batch(blocks, *write_tallies(blocks, self._neighbours, spans, pairs))
        return Outcome(active, batches)
