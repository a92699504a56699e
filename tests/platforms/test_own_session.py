"""A session that the package starts for itself, seen from outside."""

import sys

import pytest

from tests.platforms.processes import Process

pytestmark = pytest.mark.platform


def test_supersteps_print_no_warnings_of_sparks_and_hide_none_of_the_users():
    script = """
from dcore_spark import decompose
spark = decompose([(1, 2), (2, 1)], algo="sc").coreness.sparkSession
print("the user's turn", flush=True)
spark.range(3).hint("shuffle_hash").collect()
"""
    ours, _, theirs = Process([sys.executable, "-c", script]).succeed().partition("the user's turn")
    supersteps = ours.partition("Superstep 1,")[2]
    assert ("Superstep 2," in supersteps, " WARN " in supersteps) == (True, False), supersteps
    assert "WARN HintErrorLogger" in theirs


def test_the_first_query_gets_the_worker_that_was_warmed_up():
    script = """
import sys, threading
from dcore_spark.backends.spark.session import startup
from dcore_spark.backends.spark.warm_up import warm_up_worker

def inspect_worker(_):
    import pyarrow, pyspark
    is_warm, is_zipped = "dcore_spark.kernels.ids.hashing" in sys.modules, ".zip" in pyspark.__file__
    yield pyarrow.RecordBatch.from_pydict({"is_warm": [is_warm], "is_zipped": [is_zipped]})

spark = startup.start("local[1]", quiet=True)
before = set(threading.enumerate())
warm_up_worker(spark)
for thread in set(threading.enumerate()) - before:
    thread.join()
print(spark.range(1).mapInArrow(inspect_worker, "is_warm boolean, is_zipped boolean").first())
"""
    assert "Row(is_warm=True, is_zipped=False)" in Process([sys.executable, "-c", script]).succeed()
