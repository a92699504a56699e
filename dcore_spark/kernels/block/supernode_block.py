"""The block of hubs. It holds only the edges among them, and learns of the others from each block's tallies."""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR, group
from dcore_spark.kernels.block.layout import Layout
from dcore_spark.kernels.block.messages import write_message_batches
from dcore_spark.kernels.block.supernode_tallies import HUB, POINT, SENDER, rows_of, tally_letter
from dcore_spark.kernels.block.superstep import BlockState, Outcome, Start
from dcore_spark.kernels.d_index import Rule
from dcore_spark.kernels.staircases import Staircases
from dcore_spark.kernels.vertex.tally import Tallies, update


class Supernodes(NamedTuple):
    block: int  # after all the others, each of which has every hub as a ghost
    depth: int  # no core has a larger k or l, so this stands in for a hub's degrees


class SupernodeBlock:
    def __init__(self, supernodes: Supernodes, arrays: list[Array]) -> None:
        self._hubs, self._neighbours, self._values = supernodes, CSR(*arrays[:2]), Staircases(*arrays[2:4])
        self._heard, self._settled = arrays[4:]

    @classmethod
    def of(cls, supernodes: Supernodes, layout: Layout, state: BlockState) -> "SupernodeBlock":
        rows = 2 * np.arange(layout.own, dtype=np.uint32)
        sides = [
            (np.repeat(rows + np.uint32(i), one.lengths()), one.indices)
            for i, one in enumerate((layout.outs, layout.ins))
        ]
        neighbours = group(sides, 2 * layout.own, layout.own)
        return cls(supernodes, [*neighbours, *state.values, state.support.reshape(-1, 6), state.settled])

    def arrays(self) -> list[Array]:
        return [*self._neighbours, *self._values, self._heard, self._settled]

    def state(self, *, with_ghosts: bool) -> BlockState:
        return BlockState(self._values, self._heard.reshape(-1, 2), self._settled)

    def open_phase(self, start: Start, rule: Rule, superstep: int) -> Outcome:
        """The hubs stay at their start until the next superstep, when every block's tally has come."""
        degrees = np.full(len(self._settled), self._hubs.depth, np.int32)
        self._values, self._heard = start(degrees, degrees, self._values), self._heard[:0].copy()
        return self._outcome(0, np.arange(len(degrees)))

    def continue_phase(self, letters: Array, rule: Rule, superstep: int) -> Outcome:
        new = rows_of(letters)
        heard = np.concatenate([self._heard[~np.isin(self._heard[:, SENDER], new[:, SENDER])], new])
        self._heard = heard = heard[np.argsort(heard[:, HUB])]
        offsets = np.searchsorted(heard[:, HUB], np.arange(len(self._settled) + 1))
        nothing = Tallies(np.zeros_like(offsets), np.zeros((0, 4), np.int32))
        self._values, _, sides = update(self._values, nothing, Tallies(offsets, heard[:, POINT].copy()), rule)
        fallen = np.flatnonzero(sides)
        self._settled[fallen] = superstep
        return self._outcome(len(fallen), fallen)

    def _outcome(self, active: int, changed: Array) -> Outcome:
        """Every block hears of the changed hubs. This one does so too, by a tally."""
        blocks, spans, pairs = self._hubs.block, self._values.spans().astype(np.int32), self._values.pairs
        told = CSR(np.arange(blocks + 1, dtype=np.uint64) * len(changed), np.tile(changed.astype(np.uint32), blocks))
        letters = write_message_batches(blocks, told, told.indices, spans, pairs)
        if len(changed):
            letters = letters.with_one_more(blocks, *tally_letter(blocks, self._neighbours, spans, pairs))
        return Outcome(active, letters)
