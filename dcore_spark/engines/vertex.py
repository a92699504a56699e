"""AC-V and SC-V: one GraphFrames `aggregateMessages` call a superstep.

As in the paper, a vertex remembers what its neighbours said, so only vertices that fell send anything.
"""

from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from dcore_spark.engines.programs import PROGRAMS, Vertices
from dcore_spark.engines.supersteps import Setup, State, Superstep, SuperstepEngine
from dcore_spark.graph.clean import CleanGraph
from dcore_spark.graph.frames import distinct_rows, edge_set, edges_among, neighbour_lists
from dcore_spark.kernels.rule import IN_NEIGHBOURS, OUT_NEIGHBOURS, Rule
from dcore_spark.kernels.tally import Inbox, Tallies, update
from dcore_spark.plan.planner import Plan
from dcore_spark.runtime.arrays import PAIRS_DDL, bytes_of, list_lengths, pair_lists, staircases_from, texts_from
from dcore_spark.runtime.blobs import integers
from dcore_spark.runtime.tasks import Batches, map_batches
from dcore_spark.runtime.workspace import Workspace

_TALLY_ROW_BYTES = 16


def build_neighbours(engine: SuperstepEngine) -> Setup:
    rows = distinct_rows(engine.graph, engine.workspace)
    neighbours = engine.workspace.hold(neighbour_lists(rows, engine.plan.partitions))
    facts = {"edge_set": edge_set(edges_among(rows))}
    engine.workspace.release(rows)
    return Setup({"neighbours": neighbours}, facts)


class VertexEngine(SuperstepEngine):
    """A vertex's state: its `pairs`, what they were `before` they fell, whom it `tells` of that, and its `tally`."""

    key = "id"

    def __init__(self, graph: CleanGraph, plan: Plan, workspace: Workspace) -> None:
        super().__init__(graph, plan, workspace)
        self._phases = PROGRAMS[plan.algo]

    def build(self) -> Setup:
        return build_neighbours(self)

    def step(self, setup: Setup, state: State | None, number: int) -> Superstep:
        cursor: dict[str, Any] = state.cursor if state and state.cursor else {"phase": 0, "opening": True}
        phase, neighbours = self._phases[cursor["phase"]], setup.frames["neighbours"]
        before = self._opened(cursor["phase"], neighbours, state) if cursor["opening"] or not state else state.frame
        with ExitStack() as cached:
            inboxes = _aggregate_messages(before, neighbours)
            cached.callback(inboxes.unpersist)
            # Once cached, a frame's size is known. Its estimate would square the state's in every superstep.
            updates = self._updates(before, inboxes, phase.rule, number).persist(StorageLevel.MEMORY_AND_DISK_DESER)
            cached.callback(updates.unpersist)
            [totals] = updates.selectExpr(
                "count_if(fell_in > 0) active", "coalesce(sum(heard), 0) messages", "count_if(new_tells > 0) senders"
            ).collect()
            after = self.workspace.hold(_merged(before, updates))
        if cursor["opening"]:
            self.workspace.release(before)
        following = {"phase": cursor["phase"] + (not totals.senders), "opening": not totals.senders}
        done = following["phase"] == len(self._phases)
        return Superstep(State(after, None if done else following), phase.name, totals.active, totals.messages)

    def finish(self, setup: Setup, state: DataFrame) -> DataFrame:
        return state.select("id", "pairs", "settled")

    def _opened(self, index: int, neighbours: DataFrame, state: State | None) -> DataFrame:
        """Every vertex at the phase's start value, about to tell it."""
        vertices = neighbours.selectExpr("id", "size(ins) in_degree", "size(outs) out_degree")
        if state:
            vertices = vertices.join(state.frame.select("id", "pairs", "settled"), "id")
        else:
            vertices = vertices.selectExpr("*", f"cast(null as {PAIRS_DDL}) pairs", "0 settled")
        task = partial(_start_task, algo=self.plan.algo, index=index)
        started = map_batches(vertices, task, f"id {self.graph.id_ddl}, pairs {PAIRS_DDL}, settled int").selectExpr(
            "*",
            f"cast(null as {PAIRS_DDL}) before",
            f"{self._phases[index].rule.tells} tells",
            "cast('' as binary) tally",
        )
        return self.workspace.hold(started.repartition(self.plan.partitions, "id"))

    def _updates(self, state: DataFrame, inboxes: DataFrame, rule: Rule, number: int) -> DataFrame:
        receivers = state.select("id", "pairs", "tally").join(inboxes.hint("shuffle_hash"), "id")
        schema = f"id {self.graph.id_ddl}, new_pairs {PAIRS_DDL}, new_tally binary, new_tells int, fell_in int, heard int"
        return map_batches(receivers, partial(_update_task, rule=rule, number=number), schema)


def _merged(state: DataFrame, updates: DataFrame) -> DataFrame:
    return state.join(updates.hint("shuffle_hash"), "id", "left").selectExpr(
        "id",
        "coalesce(new_pairs, pairs) pairs",
        "greatest(fell_in, settled) settled",
        "if(new_tells > 0, pairs, null) before",
        "coalesce(new_tells, 0) tells",
        "coalesce(new_tally, tally) tally",
    )


def _aggregate_messages(state: DataFrame, neighbours: DataFrame) -> DataFrame:
    """(id, inbox) for the vertices that hear something. The caller unpersists it."""
    from graphframes import GraphFrame
    from graphframes.lib import AggregateMessages as AM

    # Edges run from sender to receiver whichever way they point in the graph, so one call serves both directions.
    senders = state.where("tells > 0").select("id", "tells")
    sides = F.array(_side("outs", OUT_NEIGHBOURS), _side("ins", IN_NEIGHBOURS))
    edges = (
        neighbours.join(senders.hint("shuffle_hash"), "id")
        .select(F.col("id").alias("src"), F.posexplode(sides))
        .selectExpr("src", "explode(col) dst", "pos = 0 along")
    )
    vertices = state.selectExpr("id", "before", "if(tells > 0, pairs, null) after")
    message = F.struct(
        AM.edge["along"].alias("from_in_neighbour"), AM.src["before"].alias("before"), AM.src["after"].alias("after")
    )
    inboxes: DataFrame = GraphFrame(vertices, edges.hint("shuffle_hash")).aggregateMessages(
        [F.collect_list(AM.msg).alias("inbox")],
        sendToSrc=[],
        sendToDst=[message],
        intermediate_storage_level=StorageLevel.MEMORY_AND_DISK_DESER,
    )
    return inboxes


def _side(column: str, side: int) -> Column:
    return F.expr(f"if(tells & {side} > 0, {column}, null)")


def _start_task(batches: Batches, *, algo: str, index: int) -> Batches:
    for batch in batches:
        degrees = (integers(batch.column(name), np.int32) for name in ("in_degree", "out_degree"))
        start = PROGRAMS[algo][index].start(Vertices(*degrees, staircases_from(batch.column("pairs"))))  # type: ignore[call-arg]
        yield pa.record_batch(
            [batch.column("id"), pair_lists(start), batch.column("settled")], ["id", "pairs", "settled"]
        )


def _update_task(batches: Batches, *, rule: Rule, number: int) -> Batches:
    for batch in batches:
        heard, messages = list_lengths(batch.column("inbox")), batch.column("inbox").flatten()
        inbox = Inbox(
            np.concatenate([[0], np.cumsum(heard)]),
            np.array(messages.field("from_in_neighbour").to_numpy(zero_copy_only=False)),
            staircases_from(messages.field("before")),
            staircases_from(messages.field("after")),
        )
        offsets, content = bytes_of(batch.column("tally"))
        rows = content[offsets[0] : offsets[-1]].copy().view(np.int32).reshape(-1, 4)
        tallies = Tallies((offsets - offsets[0]) // _TALLY_ROW_BYTES, rows)
        pairs, tallies, tells = update(staircases_from(batch.column("pairs")), tallies, inbox, rule)
        tally = texts_from(
            tallies.offsets * _TALLY_ROW_BYTES, tallies.rows.reshape(-1).view(np.uint8), pa.large_binary()
        )
        columns = {
            "id": batch.column("id"),
            "new_pairs": pair_lists(pairs),
            "new_tally": tally.cast(pa.binary()),
            "new_tells": pa.array(tells & rule.tells, pa.int32()),
            "fell_in": pa.array(np.where(tells, number, 0), pa.int32()),
            "heard": pa.array(heard, pa.int32()),
        }
        yield pa.record_batch(list(columns.values()), list(columns))
