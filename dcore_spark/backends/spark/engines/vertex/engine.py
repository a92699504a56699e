"""AC-V and SC-V: one GraphFrames `aggregateMessages` call a superstep.

As in the paper, a vertex remembers the values of its neighbours. So in a superstep:

1. Each vertex that fell in the superstep before sends how its pairs changed.
2. The message goes to those of its in- and out-neighbours that the fall can affect.
3. Each vertex that receives a message applies the phase's rule, and may fall in turn.

`state.py` spares the other vertices while few receive anything, and `tuner.py` fits the tasks to the work.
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
from dcore_spark.backends.spark.engines.vertex.connect_state import ConnectVertexState
from dcore_spark.backends.spark.engines.vertex.state import VertexState, merge_overlay
from dcore_spark.backends.spark.engines.vertex.tuner import SESSION_SETTINGS, SuperstepTuner
from dcore_spark.backends.spark.frames.arrow_tasks import map_partitions
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.io.packed_graph import PackedGraph
from dcore_spark.backends.spark.session import jvm
from dcore_spark.plan.planner import Plan


class _Cursor(TypedDict):
    phase: int
    opening: bool


class VertexEngine(SuperstepEngine):
    session_settings = SESSION_SETTINGS

    def __init__(self, graph: PackedGraph, plan: Plan, workspace: Workspace) -> None:
        super().__init__(graph, plan, workspace)
        self._phases = PROGRAMS[self.program]
        self._tuner = SuperstepTuner(graph.estimated_vertices, graph.stats.arcs, plan.partitions, workspace)
        self._state_type = VertexState if jvm.is_classic(workspace.spark) else ConnectVertexState

    def build(self) -> Setup:
        return build_neighbours(self)

    def step(self, setup: Setup, state: State | None, number: int) -> Superstep:
        cursor = cast(_Cursor, state.cursor) if state else _Cursor(phase=0, opening=True)
        phase, neighbours = self._phases[cursor["phase"]], setup.frames["neighbours"]
        if state is None or cursor["opening"]:
            ready = State(self._tuner.open_phase(self._start_values(cursor["phase"], setup, state)), cursor)
        else:
            ready = self._tuner.narrow(state)

        with self._tuner.shuffling():
            vertices = self._state_type(ready, self._tuner.layout(ready), self.workspace)
            edges = _message_edges(vertices.senders(neighbours))
            with vertices.at_ends_of(edges) as ends:
                sent = _send(ends, edges)
            with vertices.detach_inboxes(sent) as inboxes:
                rule = partial(tasks.apply_rule, rule=phase.rule, superstep=number)
                updates = map_partitions(vertices.receivers(inboxes), rule, f"id {self.graph.id_ddl}, {tasks.UPDATED}")
                frame, base, totals = vertices.apply_updates(updates, inboxes)

        self._tuner.previous = totals
        following = _Cursor(phase=cursor["phase"] + (not totals.senders), opening=not totals.senders)
        after = State(frame, None if following["phase"] == len(self._phases) else following, base)
        if ready is not state:
            self.workspace.release(*ready.frames_not_in(after))
        return Superstep(after, phase.name, totals.active, totals.messages)

    def materialize_state(self, state: DataFrame) -> DataFrame:
        if "tells" in state.columns:  # Only checkpoint format 1 has this column.
            before = (f"coalesce(before.{side}, array()) before_{side}s" for side in "kl")
            rows = state.selectExpr("id", "pairs.k ks", "pairs.l ls", "tally", "settled", *before, "tells")
            state = map_partitions(rows, tasks.from_format_1, f"id {self.graph.id_ddl}, {tasks.STATE}")
        return self._tuner.materialize(state)

    @contextmanager
    def full_state(self, state: State) -> Iterator[DataFrame]:
        yield merge_overlay(state)

    def _start_values(self, phase: int, setup: Setup, before: State | None) -> DataFrame:
        """Put every vertex at the phase's start value, ready to send it."""
        neighbours, max_degree = setup.frames["neighbours"], setup.metadata.get("max_degree", 0)
        degrees = ("id", "size(ins) in_degree", "size(outs) out_degree")
        if before is None:
            no_pairs = (f"cast(array() as array<int>) {name}" for name in ("ks", "ls"))
            vertices = neighbours.selectExpr(*degrees, *no_pairs, "0 settled")
        else:
            ended = neighbours.join(merge_overlay(before).hint("shuffle_hash"), "id")
            vertices = ended.selectExpr(*degrees, "pairs.k ks", "pairs.l ls", "settled")
        start = partial(tasks.start, program=self.program, phase_number=phase, max_degree=max_degree)
        return map_partitions(vertices, start, f"id {self.graph.id_ddl}, {tasks.STATE}")


def _message_edges(senders: DataFrame) -> DataFrame:
    """Make edges from sender to receiver, whichever way they point in the graph, so one call serves both ways."""
    ins, outs = (f"if(length(to_{side}) > 0, {side}, array())" for side in ("ins", "outs"))
    targets = senders.selectExpr("id src", f"size({ins}) in_count", f"posexplode(concat({ins}, {outs}))")
    return targets.selectExpr("src", "col dst", "pos >= in_count to_out_neighbour")


def _send(vertices: DataFrame, edges: DataFrame) -> DataFrame:
    """Return (id, messages) for the vertices that receive any. The caller unpersists the frame."""
    from graphframes import GraphFrame

    inboxes: DataFrame = GraphFrame(vertices, edges).aggregateMessages(
        ["collect_list(MSG) messages"],
        sendToSrc=[],
        sendToDst=["if(edge.to_out_neighbour, src.to_outs, src.to_ins)"],
        intermediate_storage_level=StorageLevel.MEMORY_AND_DISK_DESER,
    )
    return inboxes
