"""What an engine gives the superstep driver."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

from pyspark.sql import DataFrame

from dcore_spark.graph.clean import CleanGraph
from dcore_spark.plan.planner import Plan
from dcore_spark.runtime.workspace import Workspace


class Setup(NamedTuple):
    """What stays the same through a run. Frames are held; facts are JSON, and include `edge_set`."""

    frames: dict[str, DataFrame]
    facts: dict[str, Any]


class State(NamedTuple):
    frame: DataFrame  # held
    cursor: dict[str, Any] | None
    """JSON that says what the next superstep does. None once no vertex is active."""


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

    def __init__(self, graph: CleanGraph, plan: Plan, workspace: Workspace) -> None:
        self.graph, self.plan, self.workspace = graph, plan, workspace

    @abstractmethod
    def build(self) -> Setup: ...

    @abstractmethod
    def step(self, setup: Setup, state: State | None, number: int) -> Superstep:
        """Superstep `number`, counted from 1. The first has no state before it."""

    @abstractmethod
    def finish(self, setup: Setup, state: DataFrame) -> DataFrame:
        """(id, pairs, settled): each vertex's final pairs, and the last superstep that changed them."""
