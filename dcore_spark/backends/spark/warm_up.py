"""What a local run can do early, so that Spark's start costs less."""

import importlib
import threading
from collections.abc import Iterable
from contextlib import suppress

from pyspark.sql import SparkSession

from dcore_spark.backends.spark.session import jvm
from dcore_spark.common.options import RunOptions
from dcore_spark.common.system.helpers import start_helper

_MODULES = ("dcore_spark.backends.spark.backend", "pandas")  # PySpark imports pandas for every Arrow task


class WarmUp:
    """`options` are those of the coming decomposition, if one comes."""

    def __init__(self, options: RunOptions | None = None) -> None:
        self._options = options

    @property
    def engine(self) -> str:
        """The one that the run most likely takes."""
        options = self._options
        if options is None or (options.algo in ("auto", "sweep") and options.mode != "block"):
            return "sweep"
        return "peel" if options.algo == "peel" else options.mode

    def while_jvm_starts(self) -> None:
        with suppress(ImportError):  # the run will say so, if it matters
            if self._options:
                _compile_apart(self.engine)
            _import_modules()

    def start_worker(self, spark: SparkSession) -> None:
        """While the driver loads Spark SQL, which keeps only one core busy."""

        def run() -> None:
            with suppress(Exception):  # a real task will report it
                jvm.on_one_worker(spark, _prepare_worker)

        if self._options:
            threading.Thread(target=run, daemon=True).start()


def _compile_apart(engine: str) -> None:
    """Compiling would hold this process's interpreter lock."""
    from dcore_spark.backends.spark import precompile

    if engine != "peel" and not precompile.is_compiled(engine):
        start_helper(precompile.__name__, engine)


def _import_modules() -> None:
    for module in _MODULES:
        importlib.import_module(module)


def _prepare_worker(_: Iterable[object]) -> None:
    from dcore_spark.backends.spark.frames.arrow_tasks import make_next_task_cheap
    from dcore_spark.kernels.ids import hashing

    _import_modules()
    hashing.distinct_in_sketch(hashing.empty_sketch())  # starts Numba's runtime
    make_next_task_cheap()
