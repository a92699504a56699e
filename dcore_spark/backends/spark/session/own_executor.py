"""Run one stage on an executor of its own, through a resource profile, and never wait for it without end."""

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from dcore_spark.backends.spark.session import failures, jvm, settings
from dcore_spark.common.byte_sizes import MIB
from dcore_spark.plan.own_executor import ExecutorRequest, NoExecutor

_SECONDS_BETWEEN_LOOKS = 0.1
_SHARE_BEFORE_MAKING_ROOM = 0.25
_LOST = "it was lost, and its log says why"


class OwnExecutor:
    def __init__(self, spark: SparkSession, request: ExecutorRequest, seconds: int) -> None:
        """`seconds` is how long the cluster may take to start it."""
        self._spark, self._context, self._seconds = spark, spark.sparkContext._jsc, seconds
        resource = jvm.java_view(spark).org.apache.spark.resource
        # The profile inherits the cores and the off-heap memory. It would inherit the share for Python too.
        memory = resource.ExecutorResourceRequests().pysparkMemory("0m")
        memory.memory(f"{request.heap // MIB}m").memoryOverhead(f"{request.overhead // MIB}m")
        self._profile = resource.ResourceProfileBuilder().require(memory).build()

    def start(self, make_room: Callable[[], None]) -> None:
        """Ask for the executor and wait for it. Call `make_room` if it does not come soon."""
        java = jvm.java_view(self._spark)
        one_task = self._context.parallelize(java.java.util.ArrayList(), 1).withResources(self._profile)
        actions = java.org.apache.spark.rdd.AsyncRDDActions(one_task.rdd(), one_task.classTag())
        with _withdrawn_on_exit(actions.countAsync()) as job:
            if not self._runs(job, _SHARE_BEFORE_MAKING_ROOM * self._seconds):
                make_room()
                self._require_run(job, (1 - _SHARE_BEFORE_MAKING_ROOM) * self._seconds)

    def reading(self, frame: DataFrame) -> DataFrame:
        """Return the same rows, such that the stage which reads them runs on this executor."""
        # Only Spark 4 takes a profile for a DataFrame's stage, but both lines take one for any RDD in it.
        rows = frame._jdf.queryExecution().toRdd().withResources(self._profile)
        return DataFrame(
            self._spark._jsparkSession.internalCreateDataFrame(rows, frame._jdf.schema(), False), self._spark
        )

    @contextmanager
    def shuffled(self, frame: DataFrame) -> Iterator[None]:
        """Run this executor's stage, whose shuffle ends the frame's plan. Materialize the frame within the block."""
        # Adaptive execution would run the stage by itself, with no limit on the wait.
        with settings.overridden(self._spark, {"spark.sql.adaptive.enabled": "false"}):
            rows = frame._jdf.queryExecution().toRdd()
        shuffle = rows.dependencies().head()
        while shuffle.getClass().getSimpleName() != "ShuffleDependency":
            shuffle = shuffle.rdd().dependencies().head()
        try:
            with _withdrawn_on_exit(self._context.sc().submitMapStage(shuffle)) as job:
                self._require_run(job, self._seconds)
            with self._cancelled_once_lost(shuffle.shuffleId()):
                yield
        finally:
            rows.cleanShuffleDependencies(False)  # Shuffle tracking keeps an executor for as long as its files.

    @contextmanager
    def _cancelled_once_lost(self, shuffle_id: int) -> Iterator[None]:
        """Cancel the block's jobs if the shuffle's files are lost. Spark would wait without end to make them again."""
        context, tag = self._spark.sparkContext, f"dcore-{uuid.uuid4().hex}"
        tracker = self._context.sc().env().mapOutputTracker()
        has_ended, is_lost = threading.Event(), threading.Event()

        def watch() -> None:
            while not has_ended.wait(_SECONDS_BETWEEN_LOOKS):
                if is_lost.is_set() or not tracker.getNumAvailableOutputs(shuffle_id):
                    is_lost.set()
                    context.cancelJobsWithTag(tag)

        threading.Thread(target=watch, daemon=True).start()
        context.addJobTag(tag)
        try:
            yield
        except Exception as error:
            if is_lost.is_set():
                raise NoExecutor(_LOST) from error
            raise
        finally:
            has_ended.set()
            context.removeJobTag(tag)

    def _require_run(self, job: Any, seconds: float) -> None:
        if not self._runs(job, seconds):
            raise NoExecutor(f"the cluster started none within {self._seconds:,} s (--executor-wait)")

    def _runs(self, job: Any, seconds: float) -> bool:
        """Wait for the job's end. Return False if no executor comes for it in time."""
        monitor = self._context.sc().executorAllocationManager().get().executorMonitor()
        deadline, has_come, profile = time.monotonic() + seconds, False, self._profile.id()
        while True:
            is_there = monitor.executorCountWithResourceProfile(profile) > 0
            if job.isCompleted():
                _raise_failure_of(job)
                return True
            # Another would probably be killed too, and YARN ends an application that loses a few.
            if has_come and not is_there:
                raise NoExecutor(_LOST)
            has_come = is_there
            if not is_there and time.monotonic() > deadline:
                return False
            time.sleep(_SECONDS_BETWEEN_LOOKS)


def _raise_failure_of(job: Any) -> None:
    try:
        job.value().get().get()
    except Exception as error:
        if failures.killed_or_out_of_memory(error):
            raise NoExecutor("its task was killed or ran out of memory, and its log says why") from error
        raise


@contextmanager
def _withdrawn_on_exit(job: Any) -> Iterator[Any]:
    """Cancel the job unless it has ended. Dynamic allocation then withdraws its request for an executor."""
    try:
        yield job
    finally:
        if not job.isCompleted():
            job.cancel()
