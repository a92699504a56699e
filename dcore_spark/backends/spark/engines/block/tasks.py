"""What the block engine runs on the executors: find or rebuild each block, call the kernels, and pack the output."""

import json
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.backends.spark.engines.block.cache import BlockCache
from dcore_spark.backends.spark.engines.block.rows import (
    OUTPUT_SCHEMA,
    message_rows,
    state_row,
    unpack_layout,
    unpack_state,
)
from dcore_spark.backends.spark.engines.programs import PROGRAMS, Vertices
from dcore_spark.backends.spark.frames.arrow_tasks import one_row
from dcore_spark.backends.spark.frames.blobs import unpack
from dcore_spark.backends.spark.session.failures import LostRows
from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.buffers import bytes_of, from_numpy, to_numpy, writable_copy
from dcore_spark.common.arrow.pairs import PAIRS, pair_lists
from dcore_spark.kernels.block.bands import WHOLE, Band, BandedBlock
from dcore_spark.kernels.block.layout import Layout
from dcore_spark.kernels.block.supernode_block import SupernodeBlock, Supernodes
from dcore_spark.kernels.block.superstep import AnyBlock, Block, BlockState, Outcome
from dcore_spark.kernels.d_index import Rule
from dcore_spark.kernels.staircases import Staircases, corners, union

RESULT_SCHEMA = pa.schema({"key": pa.int64(), "skyline": PAIRS, "settled": pa.int32()})
UNKNOWN_COUNT = -1
"""Stands for one message batch or more. Checkpoint formats 1 and 2 do not record how many."""
StateExport = Literal["nothing", "own values", "everything"]
"""How much of each block's state a job writes to Spark. "everything" includes the values of its ghosts."""
_VERTICES_PER_BATCH = 1 << 14


class SuperstepSpec(NamedTuple):
    """What a block must know in order to run one superstep."""

    number: int
    phase: int
    batch_counts: Array | None
    """How many message batches each block receives. It is None in the first superstep of a phase."""
    band: Band = WHOLE


class BlockReport(NamedTuple):
    """What a task reports to the driver about one block."""

    block: int
    is_missing: bool = False
    """Whether the block was missing from this executor's cache, in which case nothing was done."""
    cache: str | None = None
    """The name of the cache that has the block afterwards."""
    active: int = 0
    messages: int = 0
    receivers: Sequence[int] = ()
    sizes: Sequence[int] = ()
    """The size in bytes of the message batch for each of the receivers."""
    in_band: int = 0


class _BlockFactory(NamedTuple):
    from_cache: Callable[[list[Array]], AnyBlock]
    from_state: Callable[[Layout, BlockState, Rule], AnyBlock]


@dataclass(frozen=True)
class BlockTask:
    """The function that a job maps over rows (block, inbox). A row with a `layout` has its block rebuilt first."""

    program: str
    max_degree: int
    slots: Array
    supernodes: Supernodes | None
    run_id: str | None
    """It names the caches, and is None if they are not to be used."""
    blocks: dict[int, int | None]
    """The blocks to work on, each with the superstep after which it was cached."""
    to_replay: list[SuperstepSpec]
    """The supersteps since the state in the inbox, which a rebuild runs again."""
    superstep: SuperstepSpec | None
    """The superstep to run. It is None if the job only exports the states."""
    export: StateExport

    def __call__(self, batches: Batches) -> Batches:
        reports = []
        for batch in batches:
            for row, number in enumerate(batch["block"].to_pylist()):
                if number in self.blocks:
                    layout = batch["layout"][row] if "layout" in batch.schema.names else None
                    report = yield from self._process_block(number, _Inbox(number, batch["inbox"][row]), layout)
                    reports.append({"sender": number, "report": json.dumps(report)})
        yield pa.RecordBatch.from_pylist(reports, OUTPUT_SCHEMA)

    @property
    def _latest_superstep(self) -> int:
        return (self.superstep or self.to_replay[-1]).number

    def _process_block(
        self, number: int, inbox: "_Inbox", layout: pa.Scalar | None
    ) -> Generator[pa.RecordBatch, None, BlockReport]:
        """Yield the block's message batches and exported state, and return its report."""
        cache, claimed = BlockCache(self.run_id) if self.run_id else None, None
        if layout is not None:
            block = self._rebuild(number, inbox, layout)
        elif cache and (claimed := cache.claim(number, self.blocks[number] or 0)):
            block = self._factory_for(number).from_cache(claimed.arrays)
        else:
            return BlockReport(number, is_missing=True)

        report = BlockReport(number)
        if self.superstep and (outcome := self._run_superstep(self.superstep, block, inbox)):
            sent = outcome.batches
            report = report._replace(active=outcome.active, messages=sent.messages, in_band=outcome.in_band)
            report = report._replace(receivers=sent.receivers.tolist(), sizes=np.diff(sent.offsets).tolist())
            yield message_rows(self.slots[sent.receivers], number, sent)
        if self.export != "nothing":
            yield state_row(int(self.slots[number]), number, block.state(with_ghosts=self.export == "everything"))
        if cache and cache.store(number, self._latest_superstep, block.arrays(), claimed):
            report = report._replace(cache=cache.name)
        return report

    def _factory_for(self, number: int) -> _BlockFactory:
        plain = self._plain_factory_for(number)
        if not PROGRAMS[self.program][0].rule.bipartite:
            return plain
        return _BlockFactory(
            lambda arrays: BandedBlock(plain.from_cache(arrays[2:]), Staircases(*arrays[:2])),
            lambda layout, state, rule: BandedBlock(
                plain.from_state(layout, state, rule), state.finished or state.values
            ),
        )

    def _plain_factory_for(self, number: int) -> _BlockFactory:
        """Choose between an ordinary block and the supernodes' block."""
        if (supernodes := self.supernodes) and number == supernodes.block:
            return _BlockFactory(
                partial(SupernodeBlock, supernodes),
                lambda layout, state, _: SupernodeBlock.of(supernodes, layout, state),
            )
        supernode_block = supernodes.block if supernodes else None
        return _BlockFactory(partial(Block, number, supernode_block), partial(Block.of, number, supernode_block))

    def _rebuild(self, number: int, inbox: "_Inbox", packed_layout: pa.Scalar) -> AnyBlock:
        """Start from the last state that Spark has, and replay the supersteps since."""
        layout, first = unpack_layout(packed_layout), self.to_replay[0] if self.to_replay else self.superstep
        assert first is not None
        state = inbox.state() if first.number > 1 else BlockState.before_any_phase(layout.own_count)
        block = self._factory_for(number).from_state(layout, state, PROGRAMS[self.program][first.phase].rule)
        del state
        for superstep in self.to_replay:
            self._run_superstep(superstep, block, inbox)
        return block

    def _run_superstep(self, superstep: SuperstepSpec, block: AnyBlock, inbox: "_Inbox") -> Outcome | None:
        """Run the superstep on the block, or return None if the block receives nothing in it."""
        phase = PROGRAMS[self.program][superstep.phase]
        if superstep.batch_counts is None:

            def start(in_degree: Array, out_degree: Array, previous: Staircases) -> Staircases:
                return phase.start(Vertices(in_degree, out_degree, previous, self.max_degree, superstep.band))

            return block.open_phase(start, phase.rule, superstep.number)
        if (expected := superstep.batch_counts[inbox.block]) == 0:
            return None
        received = inbox.message_batches(self._latest_superstep - superstep.number, expected)
        return block.continue_phase(received, phase.rule, superstep.number)


class _Inbox:
    """The rows addressed to one block, as entries (age in supersteps, is_state, payload).

    Two attempts at a task write different rows if only one of them finds its block. So the entries are counted, and a
    wrong count raises `LostRows`.
    """

    def __init__(self, block: int, entries: pa.Scalar) -> None:
        self.block, self._entries = block, entries.values

    def state(self) -> BlockState:
        if self._entries is None or len(found := np.flatnonzero(to_numpy(self._entries.field("is_state")))) != 1:
            raise LostRows
        return unpack_state(self._entries.field("payload")[found[0]])

    def message_batches(self, age: int, expected: int) -> Array:
        """Return the bytes of the message batches of this age, joined end to end."""
        if self._entries is None:
            raise LostRows
        ages, are_states, payloads = self._entries.flatten()
        chosen = (to_numpy(ages) == age) & ~to_numpy(are_states)
        if expected not in (UNKNOWN_COUNT, np.count_nonzero(chosen)):
            raise LostRows
        offsets, content = bytes_of(payloads if chosen.all() else payloads.filter(from_numpy(chosen)))
        return content[offsets[0] : offsets[-1]]


def vertex_results(batches: Batches) -> Batches:
    """Turn each block's row (block, keys, inbox) into a row of `RESULT_SCHEMA` for each of its vertices."""
    for batch in batches:
        for row, block in enumerate(batch["block"].to_pylist()):
            keys = writable_copy(unpack(batch["keys"][row])[0], np.int64)
            values, _, settled, finished = _Inbox(block, batch["inbox"][row]).state()
            values = corners(values) if finished is None else union(finished, values)
            for first in range(0, len(keys), _VERTICES_PER_BATCH):
                last = min(first + _VERTICES_PER_BATCH, len(keys))
                columns = [keys[first:last], pair_lists(*values.between(first, last)), settled[first:last]]
                yield pa.record_batch(columns, schema=RESULT_SCHEMA)


def remove_cache(batches: Batches, *, run_id: str) -> Batches:
    """Remove the run's cache from this executor, and yield the cache's name."""
    cache = BlockCache(run_id)
    cache.remove()
    for _ in batches:
        yield one_row(pa.schema({"cache": pa.string()}), cache=cache.name)
