"""Find the cause in the long text of a Spark failure."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from dcore_spark.backends.spark.session import jvm
from dcore_spark.errors import DCoreError, InputError

_LOST_DATA = re.compile(r"CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND|Checkpoint block rdd_\d+_\d+ not found|\bLostRows\b")
_OWN_ERROR = re.compile(r"^\s*dcore_spark\.errors\.(InputError|DCoreError): (.*)$", re.MULTILINE)
_NOT_INSTALLED = re.compile(r"No module named '(dcore_spark|numba|numpy|pyarrow|pandas|psutil)[.']")
_JVM_GONE = re.compile(r"^(ConnectionRefusedError|Py4JNetworkError)| (ConnectionRefusedError|Py4JNetworkError):")
_PYTHON_OUT_OF_MEMORY = re.compile(r"^\s*(\S+\.)?(Arrow|_Array)?MemoryError\b", re.MULTILINE)
_KILLED = re.compile(r"Python worker exited unexpectedly|\bExecutorLostFailure\b")
_OUT_OF_MEMORY_STATUS = 52  # Spark's JVM exits with this when it runs out of memory.
_MORE_HEAP = "Raise spark.executor.memory, or spark.driver.memory in local mode."


class LostRows(Exception):
    """A task did not get all the rows that were written for it."""


def _text_of(error: BaseException) -> str:
    try:
        return str(error)
    except Exception as failure:  # A Java error asks its JVM for its text, and that JVM may have ended.
        return f"{type(failure).__name__}: {failure}"


def _texts_of_chain(error: BaseException | None) -> Iterator[str]:
    """Yield the text of the error, and of each error that led to it."""
    while error is not None:
        yield f"{type(error).__name__}: {_text_of(error)}"
        error = error.__cause__ or error.__context__


def lost_an_executor(error: BaseException) -> bool:
    """Return whether materialized data was lost. Spark cannot recompute it, but a checkpoint can restore it."""
    return any(map(_LOST_DATA.search, _texts_of_chain(error)))


def killed_or_out_of_memory(error: BaseException) -> bool:
    """Return whether a task failed because its Python ran out of memory, or was killed alone or with its executor."""
    return any(_KILLED.search(text) or _PYTHON_OUT_OF_MEMORY.search(text) for text in _texts_of_chain(error))


@contextmanager
def translate_failures() -> Iterator[None]:
    """Raise our own errors from inside tasks under their own type, and known Spark failures with their fix."""
    try:
        yield
    except DCoreError:
        raise
    except Exception as error:
        text = _text_of(error)
        if own_error := _OWN_ERROR.search(text):
            raise (InputError if own_error[1] == "InputError" else DCoreError)(own_error[2]) from error
        if missing := _NOT_INSTALLED.search(text):
            raise DCoreError(
                f"The executors' Python lacks {missing[1]}. Set PYSPARK_PYTHON to a Python that has dcore-spark, "
                "or ship one with --archives (`dcore bundle` builds it)."
            ) from error
        if _PYTHON_OUT_OF_MEMORY.search(text):
            raise DCoreError(
                "A Python task ran out of memory. Raise spark.executor.pyspark.memory, "
                "or pass a lower --python-memory, so that the work is planned in smaller pieces."
            ) from error
        chain = " ".join(_texts_of_chain(error))
        jvm_is_gone = bool(_JVM_GONE.search(chain))
        if "OutOfMemoryError" in chain or (jvm_is_gone and jvm.exit_status() == _OUT_OF_MEMORY_STATUS):
            raise DCoreError(f"Spark's JVM ran out of memory. {_MORE_HEAP}") from error
        if jvm_is_gone:
            raise DCoreError(
                f"Spark's JVM has ended, which it mostly does when it runs out of memory. {_MORE_HEAP}"
            ) from error
        raise
