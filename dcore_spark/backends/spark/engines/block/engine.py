"""AC-B and SC-B, in which blocks converge in a kernel and exchange their changed borders through Spark.

Only message batches travel. Between supersteps a block stays in a cache on its executor. Spark keeps what it takes to
rebuild any block: its layout, its state after some superstep, and the message batches since then.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from math import isqrt
from typing import ClassVar, TypedDict, cast

import numpy as np
from pyspark.sql import DataFrame

from dcore_spark.backends.spark.engines.base import Setup, SetupMetadata, State, Superstep, SuperstepEngine
from dcore_spark.backends.spark.engines.block import building
from dcore_spark.backends.spark.engines.block.jobs import BlockJobs, with_inboxes
from dcore_spark.backends.spark.engines.block.partitioners import assign_keys
from dcore_spark.backends.spark.engines.block.rows import OUTPUT_SCHEMA, upgrade_early_formats
from dcore_spark.backends.spark.engines.block.tasks import (
    RESULT_SCHEMA,
    UNKNOWN_COUNT,
    BlockReport,
    StateExport,
    SuperstepSpec,
    vertex_results,
)
from dcore_spark.backends.spark.engines.programs import PROGRAMS
from dcore_spark.backends.spark.frames.arrow_tasks import ddl, map_large_rows
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.io.packed_graph import PackedGraph
from dcore_spark.backends.spark.session import settings
from dcore_spark.backends.spark.session.failures import LostRows
from dcore_spark.common.array_type import Array
from dcore_spark.common.summary import Partition
from dcore_spark.graph.digest import EdgeDigest
from dcore_spark.kernels.block.bands import WHOLE, Band
from dcore_spark.plan.estimates import BAND_PAIRS_PER_END, REPLAYED_BYTES_PER_END
from dcore_spark.plan.planner import Plan

MOST_SUPERSTEPS_TO_REPLAY = 50
"""After this many supersteps the blocks export their states, so that a rebuild stays short."""
TAIL_MESSAGE_SHARE = 1 / 200
"""A phase that only tightens bounds ends once it sends less than this share of its first superstep's messages.

The next phase finishes the few chains of changes that remain, together with its own.
"""


class _Cursor(TypedDict, total=False):
    """What the next superstep does. Checkpoints store these keys."""

    phase: int
    letters: list[int] | None
    """How many message batches each block receives. If it is None, the phase starts and every block runs."""
    first_messages: int
    """The number of messages in the phase's first superstep."""
    band: tuple[int, int]
    """For a bipartite graph, the fields of the `Band` that the phase works on."""
    in_band: int
    """The number of vertices that reach that band."""
    awake: list[int] | None
    """The slots that receive any message batch. Checkpoint formats 1 and 2 have this in place of the counts."""


class BlockEngine(SuperstepEngine):
    session_settings: ClassVar[dict[str, str]] = settings.ROW_BY_ROW

    def __init__(self, graph: PackedGraph, plan: Plan, workspace: Workspace) -> None:
        super().__init__(graph, plan, workspace)
        self._jobs: BlockJobs | None = None
        self._to_replay: list[SuperstepSpec] = []
        """The supersteps since Spark last got every block's state."""
        self._bytes_to_replay: Array | int = 0
        """The bytes that each block received in those supersteps. A rebuild gets them all in one row."""

    def build(self) -> Setup:
        plan, keyed = self.plan, assign_keys(self.graph, self.plan, self.workspace)
        placement, slots = keyed.placement, self._choose_slots(keyed.placement.all_blocks)
        route = partial(building.route, placement=placement, slots=slots, max_block_ends=plan.max_block_ends)
        routed = map_large_rows(keyed.packed_batches.select("edge_batch"), route, ddl(building.ROUTED_SCHEMA))
        gathered = routed.repartition(plan.partitions, "slot").sortWithinPartitions("slot")
        build = partial(building.build, placement=placement, max_block_ends=plan.max_block_ends, setting=plan.setting)
        blocks = map_large_rows(gathered, build, ddl(building.BLOCKS_SCHEMA)).repartition(plan.partitions, "slot")
        layouts, rows = self.workspace.materialize_and_collect(blocks, lambda frame: frame.drop("layout", "keys"))
        if keyed.ids is not None:
            self.workspace.release(keyed.packed_batches)

        def balance(sizes: list[int]) -> float:
            return round(max(sizes) * plan.blocks / sum(sizes), 3) if any(sizes) else 1.0

        partition: Partition = {
            "partitioner": keyed.partitioner,
            "blocks": plan.blocks,
            "cut_edges": sum(row.cut_edges for row in rows),
            "vertex_balance": balance([row.vertices for row in rows]),
            "edge_balance": balance([row.ends for row in rows]),
        }
        edges = sum(row.edges for row in rows)
        edge_digest = keyed.edge_digest or EdgeDigest.of(edges, *(int(row.digest) for row in rows))
        metadata = SetupMetadata(edge_set=edge_digest, slots=slots, details={"partition": partition})
        depth = isqrt(edges)  # A core with k or l of d has at least d * d edges, unless the graph is bipartite.
        if self.graph.sides is not None:
            metadata["max_known"] = max(row.known for row in rows)
            of_supernodes = sum(row.max_supernode_edges for row in rows)
            depth = metadata["max_degree"] = max(of_supernodes, *(row.max_degree for row in rows))
        if len(placement.supernodes):
            metadata["hubs"] = (plan.blocks, depth)
        return Setup({"blocks": layouts} | ({} if keyed.ids is None else {"ids": keyed.ids}), metadata)

    def _choose_slots(self, blocks: int) -> list[int]:
        """Find for each block a key that Spark hashes to the block's partition, so that no partition is left idle."""
        partitions = self.plan.partitions
        slots_by_partition: list[list[int]] = [[] for _ in range(partitions)]
        tried, at_once = 0, 8 * blocks + 64
        while min(map(len, slots_by_partition)) * partitions < blocks:
            candidates = self.workspace.spark.range(tried, tried + at_once, 1, 1)
            tried += at_once
            for slot, partition in candidates.selectExpr("id", f"pmod(hash(id), {partitions})").collect():
                slots_by_partition[partition].append(slot)
        return [slots_by_partition[block % partitions][block // partitions] for block in range(blocks)]

    def step(self, setup: Setup, state: State | None, number: int) -> Superstep:
        jobs = self._jobs = self._jobs or BlockJobs(setup, self.program, self.plan, self.workspace)
        cursor = cast(_Cursor, state.cursor) if state else _Cursor(phase=0)
        if state is None and self.graph.sides is not None:
            cursor["band"] = self._band_from(1, setup.metadata["max_known"])
        band = Band(*cursor.get("band", WHOLE))
        superstep = SuperstepSpec(
            number, cursor["phase"], _expected_batch_counts(cursor, setup.metadata["slots"]), band
        )
        exports_state, expected = jobs.cache_is_unreliable or self._replay_is_long(), superstep.batch_counts
        # A block that receives nothing is not run, unless a phase starts or all states must be exported.
        working = [block for block in jobs.blocks if exports_state or expected is None or expected[block]]
        inputs = (*state.log, state.frame) if state else ()
        export: StateExport = "everything" if exports_state else "nothing"
        frame, reports = jobs.run(working, _by_superstep(inputs, number), self._to_replay, superstep, export)

        batch_counts, sizes = _count_received(reports, len(setup.metadata["slots"]))
        if exports_state:
            self._to_replay, self._bytes_to_replay = [], 0
        else:
            self._to_replay, self._bytes_to_replay = [*self._to_replay, superstep], self._bytes_to_replay + sizes

        active, messages = sum(report.active for report in reports), sum(report.messages for report in reports)
        first_messages = messages if expected is None else cursor.get("first_messages", 0)
        phases, next_cursor = PROGRAMS[self.program], _Cursor(phase=superstep.phase + 1, letters=None)
        is_tight_enough = phases[superstep.phase].only_tightens and messages < TAIL_MESSAGE_SHARE * first_messages
        if batch_counts[jobs.blocks].any() and not is_tight_enough:
            next_cursor = _Cursor(phase=superstep.phase, letters=batch_counts.tolist(), first_messages=first_messages)
        if "band" in cursor:
            in_band = sum(report.in_band for report in reports) if expected is None else cursor["in_band"]
            next_cursor = self._with_band(next_cursor, band, in_band, setup.metadata)
        next_state = State(
            frame, None if next_cursor["phase"] == len(phases) else next_cursor, log=() if exports_state else inputs
        )
        name = phases[superstep.phase].name + (f" from {band.first}" if band.first > 1 else "")
        return Superstep(next_state, name, active, messages, int(sizes.sum()))

    def _with_band(self, following: _Cursor, band: Band, in_band: int, metadata: SetupMetadata) -> _Cursor:
        """Stay in the band while its phase goes on. Then repeat the phase for the next, if a core can reach that."""
        if following["letters"]:
            return following | _Cursor(band=band, in_band=in_band)
        if not in_band or band.last**2 >= metadata["edge_set"][0]:  # A (d,d)-core has at least d * d edges.
            return following
        return _Cursor(phase=0, letters=None, band=self._band_from(band.last, min(in_band, metadata["max_known"])))

    def _band_from(self, first: int, vertices: int) -> Band:
        """Return the widest band whose pairs fit a block that knows this many of the band's vertices."""
        width = BAND_PAIRS_PER_END * self.plan.max_block_ends // (2 * vertices)
        return Band(first, min(first + max(width - 1, 1), WHOLE.last))

    def _replay_is_long(self) -> bool:
        most_bytes = REPLAYED_BYTES_PER_END * self.plan.max_block_ends
        return len(self._to_replay) >= MOST_SUPERSTEPS_TO_REPLAY or bool(np.max(self._bytes_to_replay) > most_bytes)

    @contextmanager
    def full_state(self, state: State) -> Iterator[DataFrame]:
        """Yield every block's state, and the message batches that it has yet to read."""
        has_messages = state.cursor is not None and state.cursor.get("letters") is not None
        is_needed = "slot is not null" if has_messages else "is_state"
        if not self._to_replay:
            yield state.frame.where(is_needed)
            return
        assert self._jobs is not None
        inputs = _by_superstep(state.log, self._to_replay[-1].number)
        export: StateExport = "own values" if state.cursor is None else "everything"
        states, _ = self._jobs.run(self._jobs.blocks, inputs, self._to_replay, None, export)
        yield states.union(state.frame).where(is_needed).coalesce(self.plan.partitions)
        self.workspace.release(states)

    def require_complete(self, written: DataFrame, state: State) -> None:
        assert self._jobs is not None
        counts = {
            (row.slot, row.is_state): row["count"] for row in written.groupBy("slot", "is_state").count().collect()
        }
        expected = cast(_Cursor, state.cursor).get("letters")
        for block in self._jobs.blocks:
            states, message_batches = (counts.get((self._jobs.slots[block], is_state), 0) for is_state in (True, False))
            if (states, message_batches) != (1, expected[block] if expected else 0):
                raise LostRows

    def materialize_setup(self, frame: DataFrame) -> DataFrame:
        """Materialize the blocks partitioned by slot, or the table of ids as it is."""
        has_slots = "slot" in frame.columns
        return self.workspace.materialize(frame.repartition(self.plan.partitions, "slot") if has_slots else frame)

    def materialize_state(self, state: DataFrame) -> DataFrame:
        if "sender" not in state.columns:
            state = map_large_rows(state.select("slot", "payload"), upgrade_early_formats, ddl(OUTPUT_SCHEMA))
        self._to_replay, self._bytes_to_replay = [], 0
        return self.workspace.materialize(state)

    def finish(self, setup: Setup, state: DataFrame) -> DataFrame:
        blocks = with_inboxes(setup.frames["blocks"].select("slot", "block", "keys"), {0: state}, self.plan.partitions)
        rows = map_large_rows(blocks, vertex_results, ddl(RESULT_SCHEMA))
        if "ids" in setup.frames:
            return rows.join(setup.frames["ids"], "key").select("id", "skyline", "settled")
        return rows.withColumnRenamed("key", "id")

    def close(self) -> None:
        if self._jobs:
            self._jobs.close()


def _expected_batch_counts(cursor: _Cursor, slots: list[int]) -> Array | None:
    if receiving_slots := cursor.get("awake"):
        return np.where(np.isin(slots, receiving_slots), UNKNOWN_COUNT, 0)
    return np.array(counts, np.int32) if (counts := cursor.get("letters")) else None


def _count_received(reports: list[BlockReport], blocks: int) -> tuple[Array, Array]:
    """Return how many message batches each block receives, and how many bytes."""
    receivers = np.array([block for report in reports for block in report.receivers], np.int64)
    sizes = [size for report in reports for size in report.sizes]
    return np.bincount(receivers, minlength=blocks), np.bincount(receivers, sizes, blocks)


def _by_superstep(inputs: tuple[DataFrame, ...], last: int) -> dict[int, DataFrame]:
    """Number the frames by the superstep that reads each one. Superstep `last` reads the final frame."""
    return dict(enumerate(inputs, last + 1 - len(inputs)))
