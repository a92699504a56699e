"""Read the session's settings, and change some for the length of a job."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from weakref import WeakKeyDictionary

from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

ARROW_BATCH_ROWS = "spark.sql.execution.arrow.maxRecordsPerBatch"
_DEFAULT_BATCH_ROWS = 10_000

_locked_batch_sizes: WeakKeyDictionary[SparkSession, int | None] = WeakKeyDictionary()
_lock = threading.Lock()
# For each session and key, this has the caller's value and then each override in force. Runs on two threads can end in
# any order, so each value is wrapped in a list by whose identity its run finds it again.
_overrides: dict[tuple[int, str], list[list[str | None]]] = {}


def setting(spark: SparkSession, key: str) -> str | None:
    """Return the value that was set, or None if there is none or the platform hides it."""
    try:
        return spark.conf.get(key, None)
    except PySparkException:
        return None


@contextmanager
def overridden(spark: SparkSession, values: dict[str, str]) -> Iterator[None]:
    """Apply settings within the block. They only tune speed and memory, so any that a platform locks is skipped."""
    own_overrides: dict[str, list[str | None]] = {key: [value] for key, value in values.items()}
    with _lock:
        for key, override in own_overrides.items():
            _overrides.setdefault((id(spark), key), [[setting(spark, key)]]).append(override)
            _apply(spark, key, override[0])
    try:
        yield
    finally:
        with _lock:
            for key, override in own_overrides.items():
                stack = _overrides[id(spark), key]
                stack[:] = [other for other in stack if other is not override]
                _apply(spark, key, stack[-1][0])
                if len(stack) == 1:
                    del _overrides[id(spark), key]


def batches_of(spark: SparkSession, rows: int) -> dict[str, str]:
    """Return the setting for Arrow batches of this many rows, unless the user has chosen a size."""
    return {} if setting(spark, ARROW_BATCH_ROWS) else {ARROW_BATCH_ROWS: str(rows)}


def locked_batch_size(spark: SparkSession) -> int | None:
    """Return the rows in an Arrow batch if the platform does not let that be set, or else None."""
    if spark not in _locked_batch_sizes:
        with overridden(spark, ROW_BY_ROW):
            rows = int(setting(spark, ARROW_BATCH_ROWS) or _DEFAULT_BATCH_ROWS)
        _locked_batch_sizes[spark] = rows if rows > 1 else None
    return _locked_batch_sizes[spark]


def for_supersteps(partitions: int) -> dict[str, str]:
    """Return the settings under which every superstep engine runs."""
    return {
        # Adaptive execution runs a job for each shuffle, and hides how a materialized frame is partitioned.
        "spark.sql.adaptive.enabled": "false",
        "spark.sql.autoBroadcastJoinThreshold": "-1",
        "spark.sql.shuffle.partitions": str(partitions),
        "spark.sql.constraintPropagation.enabled": "false",
        # A state's size estimate can pass the threshold, and each superstep would then run jobs to build filters.
        "spark.sql.optimizer.runtime.bloomFilter.enabled": "false",
        # Hashing every shuffled row guards against retries that give other rows. Ours read materialized frames.
        "spark.sql.shuffle.orderIndependentChecksum.enabled": "false",
        "spark.sql.shuffle.orderIndependentChecksum.enableFullRetryOnMismatch": "false",
    }


# These settings suit frames whose rows have megabytes each.
ROW_BY_ROW = {ARROW_BATCH_ROWS: "1", "spark.sql.parquet.columnarReaderBatchSize": "1"}


def _apply(spark: SparkSession, key: str, value: str | None) -> None:
    with suppress(PySparkException):
        if value is None:
            spark.conf.unset(key)
        else:
            spark.conf.set(key, value)
