"""Everything that needs the driver's JVM or `sparkContext`. Spark Connect has neither."""

import os
import subprocess
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from dcore_spark.common.system.locations import FileEntry, Location


def is_classic(spark: SparkSession) -> bool:
    return ".connect." not in type(spark).__module__


def has_context() -> bool:
    import pyspark

    context = getattr(pyspark, "SparkContext", None)  # a Connect-only PySpark has none
    return context is not None and context._active_spark_context is not None


def has_stopped(spark: SparkSession) -> bool:
    return spark.sparkContext._jsc is None


def master(spark: SparkSession) -> str | None:
    return spark.sparkContext.master if is_classic(spark) else None


def is_local(spark: SparkSession) -> bool:
    """Whether tasks run inside the driver's JVM."""
    return is_local_master(master(spark) or "")


def is_local_master(url: str) -> bool:
    return url.partition("[")[0] == "local"


def default_parallelism(spark: SparkSession) -> int:
    return spark.sparkContext.defaultParallelism


def in_tasks(spark: SparkSession, rows: list[Any], tasks: int) -> Any:
    """For `createDataFrame`. A Connect client has its own way with large data."""
    return spark.sparkContext.parallelize(rows, min(tasks, len(rows))) if is_classic(spark) else rows


def is_launched() -> bool:
    from pyspark import SparkContext

    return SparkContext._gateway is not None


def on_one_worker(spark: SparkSession, function: Callable[[Iterable[object]], None]) -> None:
    """Without Spark SQL, which takes seconds to load."""
    spark.sparkContext.parallelize([], 1).foreachPartition(function)


def exit_status() -> int | None:
    """Of the JVM that this process started, once it has ended."""
    from pyspark import SparkContext

    process = getattr(SparkContext._gateway, "proc", None)
    with suppress(subprocess.TimeoutExpired):
        return int(process.wait(5)) if process else None
    return None


def driver_heap(spark: SparkSession) -> int:
    return int(_jvm(spark).Runtime.getRuntime().maxMemory())


def scala_version(spark: SparkSession) -> str:
    return ".".join(_jvm(spark).scala.util.Properties.versionNumberString().split(".")[:2])


def java_version(spark: SparkSession) -> int:
    return int(_jvm(spark).System.getProperty("java.specification.version").removeprefix("1."))


def can_use_arrow(spark: SparkSession) -> bool:
    """Before version 13, Arrow needs a constructor that Java 21 lacks. A vendor may ship a later one."""
    try:
        _jvm(spark).org.apache.arrow.memory.util.MemoryUtil.directBuffer(0, 0)
    except Exception as error:
        return "DirectByteBuffer" not in str(error)
    return True


def yarn_master() -> Any:
    """The application master that runs this driver, in cluster mode."""
    from pyspark import SparkContext

    SparkContext._ensure_initialized()
    jvm: Any = SparkContext._jvm
    return _field(getattr(getattr(jvm.org.apache.spark.deploy.yarn, "ApplicationMaster$"), "MODULE$"), "master")


def is_registered_with_yarn() -> bool:
    return bool(_field(yarn_master(), "registered"))


def unregister_from_yarn(message: str) -> None:
    from pyspark import SparkContext

    jvm: Any = SparkContext._jvm
    yarn_master().unregister(jvm.org.apache.hadoop.yarn.api.records.FinalApplicationStatus.FAILED, message)


def _field(owner: Any, name: str) -> Any:
    """Scala may put the class's name before that of a private field."""
    [field] = [one for one in owner.getClass().getDeclaredFields() if one.getName().rpartition("$$")[2] == name]
    field.setAccessible(True)
    return field.get(owner)


def set_log_level(spark: SparkSession, level: str) -> None:
    if is_classic(spark):
        spark.sparkContext.setLogLevel(level)


def methods_of(spark: SparkSession, class_name: str) -> set[str] | None:
    """The public methods of a class, or None if this thread cannot load it."""
    from py4j.protocol import Py4JJavaError

    try:
        loaded = _jvm(spark).Thread.currentThread().getContextClassLoader().loadClass(class_name)
        return {method.getName() for method in loaded.getMethods()}
    except Py4JJavaError:
        return None


def drop_local_checkpoint(frame: DataFrame) -> None:
    """Free the blocks behind `localCheckpoint`, which `unpersist` does not reach.

    A Connect server frees them when the client lets go of the frame.
    """
    spark = frame.sparkSession
    if is_classic(spark) and not has_stopped(spark):
        # By its id, since the RDD's own method logs a warning.
        spark.sparkContext._jsc.sc().unpersistRDD(frame._jdf.logicalPlan().rdd().id(), False)


def without_size_estimate(frame: DataFrame) -> DataFrame:
    """The same rows, still lazy, behind a plan that Spark cannot look into."""
    spark, plan = frame.sparkSession, frame._jdf.logicalPlan()
    rows = plan.rdd() if plan.nodeName() == "LogicalRDD" else frame._jdf.queryExecution().toRdd()
    return DataFrame(spark._jsparkSession.internalCreateDataFrame(rows, plan.schema(), False), spark)


@contextmanager
def without_warnings_from(spark: SparkSession, class_name: str) -> Iterator[None]:
    log4j = _jvm(spark).org.apache.logging.log4j
    level = log4j.LogManager.getLogger(class_name).getLevel()
    is_louder = level.isLessSpecificThan(log4j.Level.WARN)
    if is_louder:
        log4j.core.config.Configurator.setLevel(class_name, log4j.Level.ERROR)
    try:
        yield
    finally:
        if is_louder:
            log4j.core.config.Configurator.setLevel(class_name, level)


def submitted_settings() -> dict[str, str] | None:
    """What `spark-submit` was given, if it started this process."""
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


def _jvm(spark: SparkSession) -> Any:
    return spark.sparkContext._jvm


class HadoopLocation(Location):
    """A path on any Hadoop file system, with the session's own settings and credentials."""

    def __init__(self, jvm: Any, file_system: Any, uri: str) -> None:
        super().__init__(uri)
        self._jvm, self._file_system = jvm, file_system

    @classmethod
    def of(cls, spark: SparkSession, path: str) -> "HadoopLocation":
        jvm = _jvm(spark)
        hadoop_path = jvm.org.apache.hadoop.fs.Path(path)
        file_system = hadoop_path.getFileSystem(spark._jsparkSession.sessionState().newHadoopConf())
        return cls(jvm, file_system, file_system.makeQualified(hadoop_path).toString())

    def _at(self, uri: str) -> "HadoopLocation":
        return HadoopLocation(self._jvm, self._file_system, uri)

    @property
    def _path(self) -> Any:
        return self._jvm.org.apache.hadoop.fs.Path(self.uri)

    def entry(self) -> FileEntry | None:
        if not self._file_system.exists(self._path):
            return None
        status = self._file_system.getFileStatus(self._path)
        return FileEntry(self, status.isDirectory(), status.getLen())

    def _entries(self) -> list[FileEntry]:
        return [
            FileEntry(self / status.getPath().getName(), status.isDirectory(), status.getLen())
            for status in self._file_system.listStatus(self._path)
        ]

    def read(self, start: int = 0, length: int = 2**31 - 9) -> bytes:
        with closing(self._file_system.open(self._path)) as stream:
            if start:
                stream.seek(start)
            bounded = self._jvm.org.apache.commons.io.input.BoundedInputStream(stream, length)
            return bytes(self._jvm.org.apache.commons.io.IOUtils.toByteArray(bounded))

    def write(self, content: bytes) -> None:
        with closing(self._file_system.create(self._path, True)) as stream:
            stream.write(bytearray(content))

    def delete(self) -> None:
        self._file_system.delete(self._path, True)

    def rename(self, target: Location) -> None:
        if not self._file_system.rename(self._path, self._at(target.uri)._path):
            raise OSError(f"could not rename {self} to {target}")
