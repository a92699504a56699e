"""Jars that only the tests need, through Spark's own resolver and the user's mirror."""

import os
import sys
import tempfile
from pathlib import Path

import pyspark
import pytest

from dcore_spark.backends.spark.session import jars
from dcore_spark.backends.spark.session.startup import spark_home
from tests.platforms.processes import Process

on_spark_3 = pytest.mark.skipif(not pyspark.__version__.startswith("3.5"), reason="needs Spark 3.5, as EMR 7 has")


def hadoop_version():
    return next(spark_home().glob("jars/hadoop-client-api-*.jar")).stem.rpartition("-")[2]


def resolved(*coordinates):
    """The folder with these jars and all that they need."""
    ivy = jars.jar_folder().with_name("test-jars") / "+".join(
        one.partition(":")[2].replace(":", "-") for one in coordinates
    )
    if not (ivy / "complete").exists():
        with tempfile.TemporaryDirectory() as name:
            Path(name, "nothing.py").touch()
            settings = jars._maven_mirror(Path(name)) | {"spark.jars.ivy": ivy, "spark.pyspark.python": sys.executable}
            words = [spark_home() / "bin" / "spark-submit", "--master", "local", "--packages", ",".join(coordinates)]
            environment = os.environ | {"SPARK_HOME": str(spark_home())}
            Process([*words, *conf(settings), Path(name, "nothing.py")], environment).succeed()
        (ivy / "complete").touch()
    return ivy / "jars"


def conf(settings):
    return [word for key, value in settings.items() for word in ("--conf", f"{key}={value}")]
