"""The block engine's tasks: find or rebuild each block, call the kernels, and pack what comes out."""

import json
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.backends.spark.engines.block.cache import BlockCache
from dcore_spark.backends.spark.engines.block.rows import MAIL, letter_rows, state_row, unpack_layout, unpack_state
from dcore_spark.backends.spark.engines.programs import PROGRAMS, Phase, Vertices
from dcore_spark.backends.spark.frames.arrow_tasks import one_row
from dcore_spark.backends.spark.frames.blobs import unpack
from dcore_spark.backends.spark.session.failures import LostRows
from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.buffers import bytes_of, from_numpy, integers, to_numpy
from dcore_spark.common.arrow.pairs import PAIRS, pair_lists
from dcore_spark.kernels.block.supernode_block import SupernodeBlock, Supernodes
from dcore_spark.kernels.block.superstep import AnyBlock, Block, BlockState, Outcome
from dcore_spark.kernels.staircases import Staircases

FINISHED = pa.schema({"key": pa.int64(), "pairs": PAIRS, "settled": pa.int32()})
UNCOUNTED = -1
Export = Literal["nothing", "own values", "everything"]
_VERTICES_PER_BATCH = 1 << 14


class Turn(NamedTuple):
    """One superstep, as a block needs to know it."""

    number: int
    phase: int
    letters: Array | None  # how many each block gets, or UNCOUNTED; None as a phase opens


class Report(NamedTuple):
    block: int
    is_missing: bool = False  # from this executor's cache, so nothing was done
    cache: str | None = None  # that has it now
    active: int = 0
    messages: int = 0
    receivers: Sequence[int] = ()
    sizes: Sequence[int] = ()  # of their letters


@dataclass(frozen=True)
class Work:
    """What one job does. A row is (block, inbox), and has the `layout` too if the block is to be rebuilt."""

    algo: str
    slots: Array
    supernodes: Supernodes | None
    run: str | None  # names the caches; None where they are of no use
    blocks: dict[int, int | None]  # those to work on, each with the superstep after which it was cached
    past: list[Turn]  # for a rebuild: the supersteps since the inbox's state
    turn: Turn | None
    export: Export

    def __call__(self, batches: Batches) -> Batches:
        reports = []
        for batch in batches:
            for row, number in enumerate(batch["block"].to_pylist()):
                if number in self.blocks:
                    layout = batch["layout"][row] if "layout" in batch.schema.names else None
                    report = yield from self._on_block(number, _Inbox(number, batch["inbox"][row]), layout)
                    reports.append({"sender": number, "report": json.dumps(report)})
        yield pa.RecordBatch.from_pylist(reports, MAIL)

    @property
    def _superstep(self) -> int:
        return (self.turn or self.past[-1]).number

    def _on_block(
        self, number: int, inbox: "_Inbox", layout: pa.Scalar | None
    ) -> Generator[pa.RecordBatch, None, Report]:
        cache, claimed = BlockCache(self.run) if self.run else None, None
        if layout is not None:
            block = self._rebuilt(number, inbox, layout)
        elif cache and (claimed := cache.claim(number, self.blocks[number] or 0)):
            block = self._opened(number, claimed.arrays)
        else:
            return Report(number, is_missing=True)

        report = Report(number)
        if self.turn and (outcome := self._take(self.turn, block, inbox)):
            letters = outcome.letters
            report = report._replace(active=outcome.active, messages=letters.messages)
            report = report._replace(receivers=letters.receivers.tolist(), sizes=np.diff(letters.offsets).tolist())
            yield letter_rows(self.slots[letters.receivers], number, letters)
        if self.export != "nothing":
            yield state_row(int(self.slots[number]), number, block.state(with_ghosts=self.export == "everything"))
        if cache and cache.keep(number, self._superstep, block.arrays(), claimed):
            report = report._replace(cache=cache.name)
        return report

    def _opened(self, number: int, arrays: list[Array]) -> AnyBlock:
        if self.supernodes and number == self.supernodes.block:
            return SupernodeBlock(self.supernodes, arrays)
        return Block(number, self.supernodes.block if self.supernodes else None, arrays)

    def _rebuilt(self, number: int, inbox: "_Inbox", packed_layout: pa.Scalar) -> AnyBlock:
        """The last state that Spark has, taken through the supersteps since."""
        layout, first = unpack_layout(packed_layout), self.past[0] if self.past else self.turn
        assert first is not None
        state = inbox.state() if first.number > 1 else BlockState.before_any_phase(layout.own)
        block: AnyBlock
        if self.supernodes and number == self.supernodes.block:
            block = SupernodeBlock.of(self.supernodes, layout, state)
        else:
            rule = PROGRAMS[self.algo][first.phase].rule
            block = Block.of(number, self.supernodes.block if self.supernodes else None, layout, state, rule)
        del state
        for turn in self.past:
            self._take(turn, block, inbox)
        return block

    def _take(self, turn: Turn, block: AnyBlock, inbox: "_Inbox") -> Outcome | None:
        phase = PROGRAMS[self.algo][turn.phase]
        if turn.letters is None:
            return block.open_phase(partial(_start_values, phase), phase.rule, turn.number)
        if turn.letters[inbox.block] == 0:
            return None
        return block.continue_phase(
            inbox.letters(self._superstep - turn.number, turn.letters[inbox.block]), phase.rule, turn.number
        )


class _Inbox:
    """Of entries (age in supersteps, is_state, payload).

    Two attempts at a task leave different rows if only one of them finds its block, so the entries are counted.
    """

    def __init__(self, block: int, entries: pa.Scalar) -> None:
        self.block, self._entries = block, entries.values

    def state(self) -> BlockState:
        if self._entries is None or len(found := np.flatnonzero(to_numpy(self._entries.field("is_state")))) != 1:
            raise LostRows
        return unpack_state(self._entries.field("payload")[found[0]])

    def letters(self, age: int, expected: int) -> Array:
        if self._entries is None:
            raise LostRows
        ages, are_states, payloads = self._entries.flatten()
        chosen = (to_numpy(ages) == age) & ~to_numpy(are_states)
        if expected not in (UNCOUNTED, np.count_nonzero(chosen)):
            raise LostRows
        offsets, content = bytes_of(payloads if chosen.all() else payloads.filter(from_numpy(chosen)))
        return content[offsets[0] : offsets[-1]]


def finish(batches: Batches) -> Batches:
    """From (block, keys, inbox) to each vertex's row."""
    for batch in batches:
        for row, block in enumerate(batch["block"].to_pylist()):
            keys = integers(unpack(batch["keys"][row])[0], np.int64)
            values, _, settled = _Inbox(block, batch["inbox"][row]).state()
            for first in range(0, len(keys), _VERTICES_PER_BATCH):
                last = min(first + _VERTICES_PER_BATCH, len(keys))
                columns = [keys[first:last], pair_lists(*values.between(first, last)), settled[first:last]]
                yield pa.record_batch(columns, schema=FINISHED)


def remove_cache(batches: Batches, *, run: str) -> Batches:
    cache = BlockCache(run)
    cache.remove()
    for _ in batches:
        yield one_row(pa.schema({"cache": pa.string()}), cache=cache.name)


def _start_values(phase: Phase, in_degree: Array, out_degree: Array, previous: Staircases) -> Staircases:
    return phase.start(Vertices(in_degree, out_degree, previous))
