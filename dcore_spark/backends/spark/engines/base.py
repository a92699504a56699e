"""What an engine gives the superstep driver."""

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


class Facts(TypedDict, total=False):
    """Stored in checkpoints, as JSON."""

    edge_set: tuple[int, str]
    slots: list[int]  # in block mode
    hubs: tuple[int, int]  # likewise, if there are any: their block, and a bound on k and l
    details: EngineDetails


class Setup(NamedTuple):
    """What stays the same through a run. Its frames are held."""

    frames: dict[str, DataFrame]
    facts: Facts


class State(NamedTuple):
    frame: DataFrame  # held
    cursor: Mapping[str, object] | None
    """The engine's own record, stored as JSON, of what the next superstep does. None once no vertex is active."""
    base: DataFrame | None = None
    """Held too. With it, `frame` has only the rows that differ from the base's."""
    log: tuple[DataFrame, ...] = ()
    """Held too: the frames of earlier supersteps that are still needed, oldest first."""

    def frames_not_in(self, other: "State | None") -> list[DataFrame]:
        kept = {id(frame) for frame in (other.frame, other.base, *other.log)} if other else set()
        return [frame for frame in (self.frame, self.base, *self.log) if frame is not None and id(frame) not in kept]


class Superstep(NamedTuple):
    state: State
    phase: str
    active: int  # vertices whose value changed
    messages: int
    bytes_sent: int | None = None


class SuperstepEngine(ABC):
    key: str
    """The column by which the engine's frames are partitioned."""
    session_settings: ClassVar[dict[str, str]] = {}

    def __init__(self, graph: PackedGraph, plan: Plan, workspace: Workspace) -> None:
        self.graph, self.plan, self.workspace = graph, plan, workspace

    @abstractmethod
    def build(self) -> Setup: ...

    @abstractmethod
    def step(self, setup: Setup, state: State | None, number: int) -> Superstep:
        """Superstep `number`, counted from 1. The first has no state before it."""

    def held(self, frame: DataFrame) -> DataFrame:
        """A frame from a checkpoint, partitioned as the engine keeps it."""
        keyed = self.key in frame.columns
        return self.workspace.materialize(frame.repartition(self.plan.partitions, self.key) if keyed else frame)

    def held_state(self, state: DataFrame) -> DataFrame:
        """Likewise. It may be of an earlier format."""
        return self.held(state)

    @contextmanager
    def whole(self, state: State) -> Iterator[DataFrame]:
        """The state as one frame."""
        yield state.frame

    def require_complete(self, written: DataFrame, state: State) -> None:  # noqa: B027
        """Raise `LostRows` if a checkpoint of this state lacks any."""

    @abstractmethod
    def finish(self, setup: Setup, state: DataFrame) -> DataFrame:
        """(id, pairs, settled): each vertex's final pairs, and the last superstep that changed them."""

    def close(self) -> None:  # noqa: B027
        """Remove what the engine keeps outside the workspace. The run has ended, well or not."""


class EngineResult(NamedTuple):
    held: DataFrame
    """Held by the workspace. Rows with an `id` have its `skyline`."""
    edge_digest: EdgeDigest
    details: EngineDetails
