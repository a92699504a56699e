"""The interface between a superstep engine and the driver loop, and the records that pass between them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import ClassVar, NamedTuple, TypedDict

from pyspark.sql import DataFrame

from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.io.packed_graph import PackedGraph
from dcore_spark.common.summary import EngineDetails
from dcore_spark.graph.digest import EdgeDigest
from dcore_spark.plan.planner import Plan

# A pair is a corner of the staircase if the next pair has a lower l, or there is no next pair.
_CORNERS_SQL = "filter(pairs, (pair, i) -> coalesce(get(pairs, i + 1).l < pair.l, true))"


class SetupMetadata(TypedDict, total=False):
    """What an engine learns about the graph while it builds its setup. Checkpoints store it as JSON."""

    edge_set: tuple[int, str]
    """The fields of the graph's `EdgeDigest`."""
    slots: list[int]
    """In block mode, each block's partitioning key."""
    hubs: tuple[int, int]
    """In block mode with supernodes, the number of their block and an upper bound on k and l."""
    max_degree: int
    """For a bipartite graph, an upper bound on every vertex's degree."""
    max_known: int
    """For a bipartite graph in block mode, the most own vertices and ghosts that any block has."""
    details: EngineDetails


class Setup(NamedTuple):
    """What stays the same throughout a run, such as the neighbour lists. Its frames are materialized."""

    frames: dict[str, DataFrame]
    metadata: SetupMetadata


class State(NamedTuple):
    """What one superstep passes to the next. All its frames are materialized."""

    frame: DataFrame
    cursor: Mapping[str, object] | None
    """The engine's own record, stored as JSON, of what the next superstep does. It is None once the run has ended."""
    base: DataFrame | None = None
    """If this is set, `frame` has only the rows that differ from it."""
    log: tuple[DataFrame, ...] = ()
    """The frames of earlier supersteps that are still needed, oldest first."""

    def frames_not_in(self, other: "State | None") -> list[DataFrame]:
        kept = {id(frame) for frame in (other.frame, other.base, *other.log)} if other else set()
        return [frame for frame in (self.frame, self.base, *self.log) if frame is not None and id(frame) not in kept]


class Superstep(NamedTuple):
    """The state after one superstep, and that superstep's metrics."""

    state: State
    phase: str
    active: int
    """The number of vertices whose value changed."""
    messages: int
    bytes_sent: int | None = None


class SuperstepEngine(ABC):
    """An algorithm that `driver.run_supersteps` runs: `build` once, `step` until the cursor is None, then `finish`."""

    session_settings: ClassVar[dict[str, str]] = {}
    """Spark settings that the driver applies for the length of the run."""

    def __init__(self, graph: PackedGraph, plan: Plan, workspace: Workspace) -> None:
        self.graph, self.plan, self.workspace = graph, plan, workspace
        self.program = plan.algo if graph.sides is None else "bipartite"
        """The key in `PROGRAMS`, for an engine that runs one."""

    @abstractmethod
    def build(self) -> Setup: ...

    @abstractmethod
    def step(self, setup: Setup, state: State | None, number: int) -> Superstep:
        """Run superstep `number`, counted from 1. The first has no state before it."""

    def materialize_setup(self, frame: DataFrame) -> DataFrame:
        """Materialize a setup frame from a checkpoint, partitioned as the engine keeps it."""
        return self._materialize_by_id(frame)

    def materialize_state(self, state: DataFrame) -> DataFrame:
        """Materialize a state from a checkpoint, which may be of an earlier format, as the engine keeps it."""
        return self._materialize_by_id(state)

    def _materialize_by_id(self, frame: DataFrame) -> DataFrame:
        return self.workspace.materialize(frame.repartition(self.plan.partitions, "id"))

    @contextmanager
    def full_state(self, state: State) -> Iterator[DataFrame]:
        """Yield the state as one frame that needs neither its base nor its log."""
        yield state.frame

    def require_complete(self, written: DataFrame, state: State) -> None:  # noqa: B027
        """Raise `LostRows` if the checkpoint that was written of this state lacks any row."""

    def finish(self, setup: Setup, state: DataFrame) -> DataFrame:
        """Return rows (id, skyline, settled): each vertex's corners, and the last superstep that changed its pairs.

        By default the state has a row (id, pairs, settled) for each vertex.
        """
        return state.selectExpr("id", f"{_CORNERS_SQL} skyline", "settled")

    def close(self) -> None:  # noqa: B027
        """Remove what the engine keeps outside the workspace. It is called whether the run succeeded or not."""


class EngineResult(NamedTuple):
    frame: DataFrame
    """It is materialized, and the workspace owns it. Each row that has an `id` has that vertex's `skyline`."""
    edge_digest: EdgeDigest
    details: EngineDetails
