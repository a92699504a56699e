"""Start Python's side of a local Spark run while the JVM is still loading, which keeps only one core busy.

Together with `session/daemon.py`, this saves about two seconds, or nearly a tenth of the default job on R-MAT 20.
"""

import importlib
import threading
from contextlib import suppress

from pyspark.sql import SparkSession

from dcore_spark.backends.spark.session import jvm
from dcore_spark.common.options import RunOptions

_MODULES = ("dcore_spark.backends.spark.backend", "pandas")  # PySpark imports pandas for every Arrow task.


def warm_up_driver(options: RunOptions) -> None:
    """Compile and import what the run will need. Call this while the JVM starts."""
    with suppress(ImportError):  # The run will report it. Here it would pass for a failure of the JVM.
        from dcore_spark.backends.spark.precompile import start_precompiling

        start_precompiling(options)
        _import_modules()


def warm_up_worker(spark: SparkSession) -> None:
    """Have a Python worker do its imports, while the driver goes on to load Spark SQL."""

    def run() -> None:
        with suppress(Exception):  # A real task will report it.
            jvm.on_one_worker(spark, _prepare_worker)

    if jvm.is_classic(spark) and jvm.is_local(spark):
        threading.Thread(target=run, daemon=True).start()


def _import_modules() -> None:
    for module in _MODULES:
        importlib.import_module(module)


def _prepare_worker() -> None:
    from dcore_spark.backends.spark.frames.arrow_tasks import make_next_task_cheap
    from dcore_spark.kernels.ids import hashing

    _import_modules()
    hashing.distinct_in_sketch(hashing.empty_sketch())  # The first call of any kernel starts Numba's runtime.
    make_next_task_cheap()
