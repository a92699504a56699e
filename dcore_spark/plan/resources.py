"""The cores and the memory that a run really has."""

from collections.abc import Callable
from dataclasses import dataclass

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from dcore_spark.graph.survey import Survey
from dcore_spark.runtime import jvm
from dcore_spark.runtime.memory import GIB, MIB, parse_size
from dcore_spark.runtime.settings import setting

IDLE_WORKER = 256 * MIB
"""A Python worker with its libraries and kernels loaded. Estimates and room both leave it out."""
_JVM_OFF_HEAP = 256 * MIB
# Spark's default overhead cannot even hold idle workers, yet small jobs run, in heap that the JVM never touches.
_LEAST_CONTAINER_ROOM = 128 * MIB


@dataclass(frozen=True)
class Resources:
    cores: int
    executor_cores: int
    heap: int
    room_alone: int
    """Bytes that a Python task can take when it is its executor's only one."""
    room_each: int
    """The same when every core runs one."""
    setting: str
    """What to raise for more room."""


def find_resources(spark: SparkSession, survey: Survey, python_memory: str | None) -> Resources:
    if jvm.is_classic(spark):
        cores = jvm.default_parallelism(spark)
    else:
        cores = spark.range(1 << 16).select(F.spark_partition_id()).distinct().count()
    heap = jvm.driver_heap(spark) if jvm.is_local(spark) else None
    return resources_from(lambda key: setting(spark, key), cores, heap, survey, python_memory)


def resources_from(
    get: Callable[[str], str | None], cores: int, local_heap: int | None, survey: Survey, python_memory: str | None
) -> Resources:
    master = get("spark.master") or ""
    in_container = master.startswith(("yarn", "k8s"))
    machine_cores = min(survey.cores or 1, cores)
    executor_cores = (
        machine_cores if local_heap else int(get("spark.executor.cores") or (1 if in_container else machine_cores))
    )
    heap = local_heap or parse_size(get("spark.executor.memory") or "1g")

    free = survey.free_memory or GIB
    free -= min(heap, free // 2)  # the JVM beside the workers will grow
    limits = [(free, free // executor_cores, "the machine's free memory")]
    if in_container:
        room = _overhead(get, heap, master) + parse_size(get("spark.executor.pyspark.memory") or "0")
        room = max(room - _JVM_OFF_HEAP - executor_cores * IDLE_WORKER, 0)
        each = max(room // executor_cores, _LEAST_CONTAINER_ROOM)
        limits.append((max(room, each), each, "spark.executor.memoryOverhead"))
    if survey.free_address_space is not None:
        limits.append((survey.free_address_space, survey.free_address_space, "spark.executor.pyspark.memory"))
    if python_memory:
        limits = [(parse_size(python_memory), parse_size(python_memory), "--python-memory")]
    alone, _, to_raise = min(limits)
    return Resources(cores, executor_cores, heap, alone, min(each for _, each, _ in limits), to_raise)


def _overhead(get: Callable[[str], str | None], heap: int, master: str) -> int:
    if stated := get("spark.executor.memoryOverhead"):
        return parse_size(stated)
    by_default = get("spark.kubernetes.memoryOverheadFactor") or 0.4 if master.startswith("k8s") else 0.1
    factor = float(get("spark.executor.memoryOverheadFactor") or by_default)
    return max(int(heap * factor), parse_size(get("spark.executor.minMemoryOverhead") or "384m"))
