"""AC-B and SC-B: blocks converge in a kernel, and exchange their changed borders through Spark.

Only the letters travel. Between supersteps a block lies in a cache on its executor. Spark holds what it takes to
rebuild any block: its layout, its state at some superstep, and the letters since.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from math import isqrt
from typing import ClassVar, TypedDict, cast

import numpy as np
from pyspark.sql import DataFrame

from dcore_spark.backends.spark.engines.base import Facts, Setup, State, Superstep, SuperstepEngine
from dcore_spark.backends.spark.engines.block import building
from dcore_spark.backends.spark.engines.block.jobs import BlockJobs, with_inboxes
from dcore_spark.backends.spark.engines.block.partitioners import assign_keys
from dcore_spark.backends.spark.engines.block.rows import MAIL, from_early_formats
from dcore_spark.backends.spark.engines.block.tasks import FINISHED, UNCOUNTED, Export, Report, Turn, finish
from dcore_spark.backends.spark.engines.programs import PROGRAMS
from dcore_spark.backends.spark.frames.arrow_tasks import ddl, map_large_rows
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.io.packed_graph import PackedGraph
from dcore_spark.backends.spark.session import settings
from dcore_spark.backends.spark.session.failures import LostRows
from dcore_spark.common.array_type import Array
from dcore_spark.common.summary import Partition
from dcore_spark.graph.digest import EdgeDigest
from dcore_spark.plan.estimates import REPLAYED_BYTES_PER_END
from dcore_spark.plan.planner import Plan

MOST_SUPERSTEPS_TO_REPLAY = 50
THIN_TAIL = 1 / 200
"""Of a phase's first messages. The few chains of changes that go on then can as well run beside the next phase's."""


class _Cursor(TypedDict, total=False):
    phase: int
    letters: list[int] | None
    """How many each block gets. Without them, the phase opens and every block works."""
    first_messages: int
    """Those of the phase's first superstep."""
    awake: list[int] | None
    """In their place in checkpoint formats 1 and 2: the slots that get any."""


class BlockEngine(SuperstepEngine):
    key = "slot"
    session_settings: ClassVar[dict[str, str]] = settings.ROW_BY_ROW

    def __init__(self, graph: PackedGraph, plan: Plan, workspace: Workspace) -> None:
        super().__init__(graph, plan, workspace)
        self._jobs: BlockJobs | None = None
        self._past: list[Turn] = []
        """The supersteps since Spark last got every block's state."""
        self._bytes_to_replay: Array | int = 0
        """What each block got in them. A rebuild gets it all in one row."""

    def build(self) -> Setup:
        plan, keyed = self.plan, assign_keys(self.graph, self.plan, self.workspace)
        placement, slots = keyed.placement, self._slots(keyed.placement.all_blocks)
        route = partial(building.route, placement=placement, slots=slots, most_ends=plan.most_ends)
        routed = map_large_rows(keyed.packed_batches.select("edge_batch"), route, ddl(building.ROUTED))
        gathered = routed.repartition(plan.partitions, "slot").sortWithinPartitions("slot")
        build = partial(building.build, placement=placement, most_ends=plan.most_ends, setting=plan.setting)
        blocks = map_large_rows(gathered, build, ddl(building.BLOCKS)).repartition(plan.partitions, "slot")
        held, rows = self.workspace.materialize_and_collect(blocks, lambda frame: frame.drop("layout", "keys"))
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
        facts = Facts(edge_set=edge_digest, slots=slots, details={"partition": partition})
        if len(placement.supernodes):
            facts["hubs"] = (plan.blocks, isqrt(edges))  # a core with k or l of d has d * d edges or more
        return Setup({"blocks": held} | ({} if keyed.ids is None else {"ids": keyed.ids}), facts)

    def _slots(self, blocks: int) -> list[int]:
        """A key for each block that Spark's hash sends to the block's partition, so that none is left idle."""
        partitions = self.plan.partitions
        free: list[list[int]] = [[] for _ in range(partitions)]
        tried, at_once = 0, 8 * blocks + 64
        while min(map(len, free)) * partitions < blocks:
            candidates = self.workspace.spark.range(tried, tried + at_once, 1, 1)
            tried += at_once
            for slot, partition in candidates.selectExpr("id", f"pmod(hash(id), {partitions})").collect():
                free[partition].append(slot)
        return [free[block % partitions][block // partitions] for block in range(blocks)]

    def step(self, setup: Setup, state: State | None, number: int) -> Superstep:
        jobs = self._jobs = self._jobs or BlockJobs(setup, self.plan, self.workspace)
        cursor = cast(_Cursor, state.cursor) if state else _Cursor(phase=0)
        turn = Turn(number, cursor["phase"], _letters_due(cursor, setup.facts["slots"]))
        exports = jobs.caches_fail or self._replay_is_long()
        awake = [block for block in jobs.blocks if exports or turn.letters is None or turn.letters[block]]
        mail = (*state.log, state.frame) if state else ()
        export: Export = "everything" if exports else "nothing"
        frame, reports = jobs.run(awake, _by_superstep(mail, number), self._past, turn, export)

        letters, sizes = _received(reports, len(setup.facts["slots"]))
        self._past, self._bytes_to_replay = ([], 0) if exports else ([*self._past, turn], self._bytes_to_replay + sizes)
        active, messages = sum(report.active for report in reports), sum(report.messages for report in reports)
        first_messages = messages if turn.letters is None else cursor.get("first_messages", 0)
        phases, following = PROGRAMS[self.plan.algo], _Cursor(phase=turn.phase + 1, letters=None)
        is_tight_enough = phases[turn.phase].only_tightens and messages < THIN_TAIL * first_messages
        if letters[jobs.blocks].any() and not is_tight_enough:
            following = _Cursor(phase=turn.phase, letters=letters.tolist(), first_messages=first_messages)
        after = State(frame, None if following["phase"] == len(phases) else following, log=() if exports else mail)
        return Superstep(after, phases[turn.phase].name, active, messages, int(sizes.sum()))

    def _replay_is_long(self) -> bool:
        most_bytes = REPLAYED_BYTES_PER_END * self.plan.most_ends
        return len(self._past) >= MOST_SUPERSTEPS_TO_REPLAY or bool(np.max(self._bytes_to_replay) > most_bytes)

    @contextmanager
    def whole(self, state: State) -> Iterator[DataFrame]:
        """Every block's state, and the letters that it has yet to read."""
        has_letters = state.cursor is not None and state.cursor.get("letters") is not None
        wanted = "slot is not null" if has_letters else "is_state"
        if not self._past:
            yield state.frame.where(wanted)
            return
        assert self._jobs is not None
        mail = _by_superstep(state.log, self._past[-1].number)
        export: Export = "own values" if state.cursor is None else "everything"
        states, _ = self._jobs.run(self._jobs.blocks, mail, self._past, None, export)
        yield states.union(state.frame).where(wanted).coalesce(self.plan.partitions)
        self.workspace.release(states)

    def require_complete(self, written: DataFrame, state: State) -> None:
        assert self._jobs is not None
        counts = {
            (row.slot, row.is_state): row["count"] for row in written.groupBy("slot", "is_state").count().collect()
        }
        due = cast(_Cursor, state.cursor).get("letters")
        for block in self._jobs.blocks:
            states, letters = (counts.get((self._jobs.slots[block], is_state), 0) for is_state in (True, False))
            if (states, letters) != (1, due[block] if due else 0):
                raise LostRows

    def held_state(self, state: DataFrame) -> DataFrame:
        if "sender" not in state.columns:
            state = map_large_rows(state.select("slot", "payload"), from_early_formats, ddl(MAIL))
        self._past, self._bytes_to_replay = [], 0
        return self.workspace.materialize(state)

    def finish(self, setup: Setup, state: DataFrame) -> DataFrame:
        blocks = with_inboxes(setup.frames["blocks"].select("slot", "block", "keys"), {0: state}, self.plan.partitions)
        rows = map_large_rows(blocks, finish, ddl(FINISHED))
        return rows.join(setup.frames["ids"], "key") if "ids" in setup.frames else rows.withColumnRenamed("key", "id")

    def close(self) -> None:
        if self._jobs:
            self._jobs.close()


def _letters_due(cursor: _Cursor, slots: list[int]) -> Array | None:
    if awake := cursor.get("awake"):
        return np.where(np.isin(slots, awake), UNCOUNTED, 0)
    return np.array(letters, np.int32) if (letters := cursor.get("letters")) else None


def _received(reports: list[Report], blocks: int) -> tuple[Array, Array]:
    """The number of letters for each block, and their bytes."""
    receivers = np.array([block for report in reports for block in report.receivers], np.int64)
    sizes = [size for report in reports for size in report.sizes]
    return np.bincount(receivers, minlength=blocks), np.bincount(receivers, sizes, blocks)


def _by_superstep(mail: tuple[DataFrame, ...], last: int) -> dict[int, DataFrame]:
    return dict(enumerate(mail, last + 1 - len(mail)))
