"""All that needs `sparkContext` or PySpark's private handles to the driver's JVM. Spark Connect has neither."""

import os
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pyspark.sql import DataFrame, SparkSession


def is_classic(spark: SparkSession) -> bool:
    """Return whether the session has a JVM of its own, which a Spark Connect session does not."""
    return ".connect." not in type(spark).__module__


def has_context() -> bool:
    import pyspark

    context = getattr(pyspark, "SparkContext", None)  # A Connect-only PySpark has no such class.
    return context is not None and context._active_spark_context is not None


def has_stopped(spark: SparkSession) -> bool:
    return spark.sparkContext._jsc is None


def master(spark: SparkSession) -> str | None:
    return spark.sparkContext.master if is_classic(spark) else None


def is_local(spark: SparkSession) -> bool:
    """Return whether tasks run inside the driver's JVM."""
    return is_local_master(master(spark) or "")


def is_local_master(url: str) -> bool:
    return url.partition("[")[0] == "local"


def default_parallelism(spark: SparkSession) -> int:
    return spark.sparkContext.defaultParallelism


def in_tasks(spark: SparkSession, rows: list[Any], tasks: int) -> Any:
    """Spread rows over this many tasks, for `createDataFrame`. A Connect client handles large data by itself."""
    return spark.sparkContext.parallelize(rows, min(tasks, len(rows))) if is_classic(spark) else rows


def on_one_worker(spark: SparkSession, function: Callable[[], None]) -> None:
    """Run a function in one task, without Spark SQL, which takes seconds to load."""
    # `foreach` reads the task's input to its end. PySpark discards a worker that has not.
    spark.sparkContext.parallelize([None], 1).foreach(lambda _: function())


def is_launched() -> bool:
    from pyspark import SparkContext

    return SparkContext._gateway is not None


def exit_status() -> int | None:
    """Return the exit status of the JVM that this process started, or None if it does not end within seconds."""
    from pyspark import SparkContext

    process = getattr(SparkContext._gateway, "proc", None)
    with suppress(subprocess.TimeoutExpired):
        return int(process.wait(5)) if process else None
    return None


def driver_heap(spark: SparkSession) -> int:
    return int(java_view(spark).Runtime.getRuntime().maxMemory())


def scala_version(spark: SparkSession) -> str:
    return ".".join(java_view(spark).scala.util.Properties.versionNumberString().split(".")[:2])


def java_version(spark: SparkSession) -> int:
    return int(java_view(spark).System.getProperty("java.specification.version").removeprefix("1."))


def can_use_arrow(spark: SparkSession) -> bool:
    """Return whether the JVM's Arrow library works.

    Before version 13 it needs a constructor that Java 21 lacks, but a vendor may ship a later version.
    """
    try:
        java_view(spark).org.apache.arrow.memory.util.MemoryUtil.directBuffer(0, 0)
    except Exception as error:
        return "DirectByteBuffer" not in str(error)
    return True


def set_log_level(spark: SparkSession, level: str) -> None:
    if is_classic(spark):
        spark.sparkContext.setLogLevel(level)


def methods_of(spark: SparkSession, class_name: str) -> set[str] | None:
    """Return the public methods of a Java class, or None if this thread cannot load it."""
    from py4j.protocol import Py4JJavaError

    try:
        loaded = java_view(spark).Thread.currentThread().getContextClassLoader().loadClass(class_name)
        return {method.getName() for method in loaded.getMethods()}
    except Py4JJavaError:
        return None


def drop_local_checkpoint(frame: DataFrame) -> None:
    """Free the blocks behind `localCheckpoint`, which `unpersist` does not reach.

    A Connect server frees them when the client lets go of the frame.
    """
    spark = frame.sparkSession
    if is_classic(spark) and not has_stopped(spark):
        # The RDD is freed by its id, since its own `unpersist` logs a warning.
        spark.sparkContext._jsc.sc().unpersistRDD(frame._jdf.logicalPlan().rdd().id(), False)


def without_size_estimate(frame: DataFrame) -> DataFrame:
    """Return the same rows, still lazy, behind a plan that Spark cannot look into."""
    spark, plan = frame.sparkSession, frame._jdf.logicalPlan()
    rows = plan.rdd() if plan.nodeName() == "LogicalRDD" else frame._jdf.queryExecution().toRdd()
    return DataFrame(spark._jsparkSession.internalCreateDataFrame(rows, plan.schema(), False), spark)


@contextmanager
def without_warnings_from(spark: SparkSession, class_name: str) -> Iterator[None]:
    log4j = java_view(spark).org.apache.logging.log4j
    level = log4j.LogManager.getLogger(class_name).getLevel()
    shows_warnings = level.isLessSpecificThan(log4j.Level.WARN)
    if shows_warnings:
        log4j.core.config.Configurator.setLevel(class_name, log4j.Level.ERROR)
    try:
        yield
    finally:
        if shows_warnings:
            log4j.core.config.Configurator.setLevel(class_name, level)


def submitted_settings() -> dict[str, str] | None:
    """Return the settings that `spark-submit` was given, or None if it did not start this process."""
    from pyspark import SparkConf, SparkContext

    if "PYSPARK_GATEWAY_PORT" not in os.environ:
        return None
    SparkContext._ensure_initialized()
    return dict(SparkConf().getAll())


def leave_submitted_jvm() -> None:
    """Make the next session start a JVM of its own. The one from `spark-submit` just waits for this process."""
    from pyspark import SparkContext

    gateway: Any = SparkContext._gateway
    gateway.close()
    SparkContext._gateway = SparkContext._jvm = None
    for name in ("PYSPARK_GATEWAY_PORT", "PYSPARK_GATEWAY_SECRET"):
        os.environ.pop(name, None)


def java_view(spark: SparkSession) -> Any:
    """Return Py4J's view of the session's JVM, whose attributes are the Java packages."""
    return spark.sparkContext._jvm


def java_view_without_session() -> Any:
    """Return Py4J's view of the driver's JVM, which need not have a session yet."""
    from pyspark import SparkContext

    SparkContext._ensure_initialized()
    return SparkContext._jvm


def hadoop_configuration(spark: SparkSession) -> Any:
    return spark._jsparkSession.sessionState().newHadoopConf()
