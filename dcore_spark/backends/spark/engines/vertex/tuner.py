"""How a vertex-mode superstep is laid out on Spark. None of this changes a result."""

from contextlib import AbstractContextManager

from pyspark.sql import DataFrame

from dcore_spark.backends.spark.engines.base import State
from dcore_spark.backends.spark.engines.vertex.state import Layout, Totals, in_one_partition, whole
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.session import jvm, settings

SESSION_SETTINGS = {
    # Spark joins two single partitions in place only if it takes them for small.
    "spark.sql.defaultSizeInBytes": "1",
    "spark.sql.maxSinglePartitionBytes": str(2**63 - 1),
    # With either of these, each of GraphFrames' two `persist` calls copies the session.
    "spark.sql.adaptive.applyFinalStageShuffleOptimizations": "false",
    "spark.sql.sources.bucketing.autoBucketedScan.enabled": "false",
    # These spare the driver from parsing class files for each stage, and from checks and prose that nobody reads.
    "spark.sql.execution.usePartitionEvaluator": "true",
    "spark.sql.lightweightPlanChangeValidation": "false",
    "spark.sql.ui.explainMode": "simple",
    "spark.sql.inMemoryColumnarStorage.compressed": "false",
}
_MOST_VERTICES_FOR_ONE_TASK, _MOST_EDGES_FOR_ONE_TASK = 1_000_000, 8_000_000
MOST_MESSAGES_FOR_ONE_TASK = 300_000
FEWEST_VERTICES_FOR_AN_OVERLAY = 20_000  # to copy fewer costs less than to plan the overlay's joins
LARGEST_OVERLAY = 1 / 8  # of the vertices: those who hear are mostly hubs, which hold most of the state


class SuperstepTuner:
    """Lays out each superstep from the totals of the one before."""

    def __init__(self, vertices: int, edges: int, most_partitions: int, workspace: Workspace) -> None:
        self._vertices, self._edges, self._workspace = vertices, edges, workspace
        self._most_partitions = self._partitions = most_partitions
        self.last: Totals | None = None
        """None as a phase opens, or a run resumes."""

    def opening(self, started: DataFrame) -> DataFrame:
        """The held state at the start of a phase."""
        self.last = None
        self._partitions = 1 if self._suits_one_task(2 * self._edges) else self._most_partitions
        return self.held(started)

    def narrowed(self, state: State) -> State:
        """The state itself, or a held copy in one partition once that suits the rest of the phase."""
        if self._partitions == 1 or self.last is None or not self._suits_one_task(self.last.messages):
            return state
        self._partitions = 1
        return State(self.held(whole(state)), state.cursor)

    def held(self, state: DataFrame) -> DataFrame:
        with self.shuffling():
            hashed = in_one_partition(state) if self._partitions == 1 else state.repartition(self._partitions, "id")
            return self._workspace.materialize(hashed)

    def shuffling(self) -> AbstractContextManager[None]:
        return settings.overridden(self._workspace.spark, {"spark.sql.shuffle.partitions": str(self._partitions)})

    def layout(self, state: State) -> Layout:
        if self.last is None or self.last.messages >= self._vertices:
            return Layout(self._partitions, has_few_messages=False, into_overlay=False)
        rows = max(self.last.messages, 0 if state.base is None else self.last.rows)
        into_overlay = self._vertices >= FEWEST_VERTICES_FOR_AN_OVERLAY and rows < LARGEST_OVERLAY * self._vertices
        return Layout(self._partitions, has_few_messages=True, into_overlay=into_overlay)

    def _suits_one_task(self, messages: int) -> bool:
        """One task needs no shuffle, but reads every partition of the neighbour lists."""
        is_small = self._vertices <= _MOST_VERTICES_FOR_ONE_TASK and self._edges <= _MOST_EDGES_FOR_ONE_TASK
        return is_small and messages <= MOST_MESSAGES_FOR_ONE_TASK and jvm.is_local(self._workspace.spark)
