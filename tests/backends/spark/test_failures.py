"""A JVM that runs out of memory, or ends, is reported as that."""

import pytest

from dcore_spark import DCoreError
from dcore_spark.backends.spark.session import jvm
from dcore_spark.backends.spark.session.failures import translate_failures


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (RuntimeError("Caused by: java.lang.OutOfMemoryError: Java heap space"), None, "ran out of memory"),
        (RuntimeError("org.apache.spark.memory.SparkOutOfMemoryError: Unable to acquire"), None, "ran out of memory"),
        (ConnectionRefusedError(111, "Connection refused"), 52, "ran out of memory"),
        (ConnectionRefusedError(111, "Connection refused"), -9, "has ended"),
    ],
)
def test_the_cause_and_the_setting_are_named(monkeypatch, error, status, message):
    monkeypatch.setattr(jvm, "exit_status", lambda: status)
    with pytest.raises(DCoreError, match=f"JVM {message}.*Raise spark.executor.memory"), translate_failures():
        raise error


@pytest.mark.parametrize(
    "last_line",
    [
        "MemoryError",
        "pyarrow.lib.ArrowMemoryError: malloc of size 64 failed",
        "numpy._core._exceptions._ArrayMemoryError: Unable",
    ],
)
def test_a_task_out_of_memory_names_the_setting(last_line):
    with pytest.raises(DCoreError, match=r"Raise spark\.executor\.pyspark\.memory"), translate_failures():
        raise RuntimeError(f"An exception was thrown from the Python worker:\nTraceback\n{last_line}\n")
