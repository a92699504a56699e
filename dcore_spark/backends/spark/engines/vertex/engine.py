"""AC-V and SC-V: one GraphFrames `aggregateMessages` call a superstep.

As in the paper, a vertex remembers what its neighbours said. So in a superstep:

1. Each vertex that fell in the one before sends how its pairs changed.
2. The message goes to those of its in- and out-neighbours whom the fall concerns.
3. Each vertex that hears something applies the phase's rule, and may fall in turn.

`vertex_state.py` keeps the other vertices out of the way while few hear anything, and `vertex_pace.py` fits the tasks
to the work.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypedDict, cast

from pyspark import StorageLevel
from pyspark.sql import DataFrame

from dcore_spark.backends.spark.engines.base import Setup, State, Superstep, SuperstepEngine
from dcore_spark.backends.spark.engines.neighbours import build_neighbours
from dcore_spark.backends.spark.engines.programs import PROGRAMS
from dcore_spark.backends.spark.engines.vertex import tasks
from dcore_spark.backends.spark.engines.vertex.state import VertexState, whole
from dcore_spark.backends.spark.engines.vertex.tuner import SESSION_SETTINGS, SuperstepTuner
from dcore_spark.backends.spark.frames.arrow_tasks import map_batches
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.io.packed_graph import PackedGraph
from dcore_spark.plan.planner import Plan


class _Cursor(TypedDict):
    phase: int
    opening: bool


class VertexEngine(SuperstepEngine):
    session_settings = SESSION_SETTINGS

    def __init__(self, graph: PackedGraph, plan: Plan, workspace: Workspace) -> None:
        super().__init__(graph, plan, workspace)
        self._phases = PROGRAMS[plan.algo]
        self._pace = SuperstepTuner(graph.about_vertices, graph.stats.arcs, plan.partitions, workspace)

    def build(self) -> Setup:
        return build_neighbours(self)

    def step(self, setup: Setup, state: State | None, number: int) -> Superstep:
        cursor = cast(_Cursor, state.cursor) if state else _Cursor(phase=0, opening=True)
        phase, neighbours = self._phases[cursor["phase"]], setup.frames["neighbours"]
        if state is None or cursor["opening"]:
            ready = State(self._pace.opening(self._started(cursor["phase"], neighbours, state)), cursor)
        else:
            ready = self._pace.narrowed(state)

        with self._pace.shuffling():
            vertices = VertexState(ready, self._pace.layout(ready), self.workspace)
            edges = _edges(vertices.senders(neighbours))
            with vertices.at_ends_of(edges) as ends:
                sent = _send(ends, edges)
            with vertices.delivered(sent) as inboxes:
                rule = partial(tasks.apply_rule, rule=phase.rule, superstep=number)
                updates = map_batches(vertices.receivers(inboxes), rule, f"id {self.graph.id_ddl}, {tasks.UPDATED}")
                frame, base, totals = vertices.updated(updates, inboxes)

        self._pace.last = totals
        following = _Cursor(phase=cursor["phase"] + (not totals.senders), opening=not totals.senders)
        after = State(frame, None if following["phase"] == len(self._phases) else following, base)
        if ready is not state:
            self.workspace.release(*ready.frames_not_in(after))
        return Superstep(after, phase.name, totals.active, totals.messages)

    def materialize_state(self, state: DataFrame) -> DataFrame:
        if "tells" in state.columns:  # checkpoint format 1
            before = (f"coalesce(before.{side}, array()) before_{side}s" for side in "kl")
            rows = state.selectExpr("id", "pairs.k ks", "pairs.l ls", "tally", "settled", *before, "tells")
            state = map_batches(rows, tasks.from_format_1, f"id {self.graph.id_ddl}, {tasks.STATE}")
        return self._pace.held(state)

    @contextmanager
    def full_state(self, state: State) -> Iterator[DataFrame]:
        yield whole(state)

    def finish(self, setup: Setup, state: DataFrame) -> DataFrame:
        return state.select("id", "pairs", "settled")

    def _started(self, phase: int, neighbours: DataFrame, before: State | None) -> DataFrame:
        """Every vertex at the phase's start value, about to tell it."""
        degrees = ("id", "size(ins) in_degree", "size(outs) out_degree")
        if before is None:
            no_pairs = (f"cast(array() as array<int>) {name}" for name in ("ks", "ls"))
            vertices = neighbours.selectExpr(*degrees, *no_pairs, "0 settled")
        else:
            ended = neighbours.join(whole(before).hint("shuffle_hash"), "id")
            vertices = ended.selectExpr(*degrees, "pairs.k ks", "pairs.l ls", "settled")
        start = partial(tasks.start, algo=self.plan.algo, phase=phase)
        return map_batches(vertices, start, f"id {self.graph.id_ddl}, {tasks.STATE}")


def _edges(senders: DataFrame) -> DataFrame:
    """From sender to receiver, whichever way they point in the graph. So one call serves both directions."""
    ins, outs = (f"if(length(to_{side}) > 0, {side}, array())" for side in ("ins", "outs"))
    told = senders.selectExpr("id src", f"size({ins}) told_ins", f"posexplode(concat({ins}, {outs}))")
    return told.selectExpr("src", "col dst", "pos >= told_ins to_out_neighbour")


def _send(vertices: DataFrame, edges: DataFrame) -> DataFrame:
    """(id, messages) for the vertices that hear something. The caller unpersists it."""
    from graphframes import GraphFrame

    inboxes: DataFrame = GraphFrame(vertices, edges).aggregateMessages(
        ["collect_list(MSG) messages"],
        sendToSrc=[],
        sendToDst=["if(edge.to_out_neighbour, src.to_outs, src.to_ins)"],
        intermediate_storage_level=StorageLevel.MEMORY_AND_DISK_DESER,
    )
    return inboxes
