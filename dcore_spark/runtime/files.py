"""Turn a user's path into a location, as the session would understand it."""

import os
import re
import uuid

from pyspark.sql import SparkSession

from dcore_spark.errors import InputError
from dcore_spark.runtime import jvm
from dcore_spark.runtime.failures import first_cause
from dcore_spark.runtime.local_files import PathLike
from dcore_spark.runtime.locations import ArrowLocation, Location


def locate(spark: SparkSession, path: PathLike) -> Location:
    text = os.path.expanduser(os.fspath(path))
    if not text:
        raise InputError("A path is empty. Give a file or a folder.")
    try:
        if jvm.is_classic(spark):
            location = jvm.HadoopLocation.of(spark, text)
            if not location.uri.startswith("file:"):
                return location
            # Python's working folder can differ from the JVM's, and Hadoop would litter with checksum files.
            return ArrowLocation.local(str(location) if text.startswith("file:") else text)
        if re.match(r"\w+://", text) and not text.startswith("file:"):
            return ArrowLocation.remote(text)
        return ArrowLocation.local(re.sub(r"^file:(//)?", "", text), scheme="")
    except Exception as error:
        raise InputError(
            f"Cannot reach {text}: {first_cause(error)}. Check the path, and that Spark has the connector and the "
            "credentials for its file system (s3a:// needs the hadoop-aws jar)."
        ) from error


def require_shared(spark: SparkSession, folder: Location, purpose: str) -> None:
    """Refuse a folder that the driver cannot write, or that executors see as another place."""
    probe = folder / f"_dcore-probe-{uuid.uuid4().hex[:8]}"
    existed = folder.entry() is not None
    try:
        (probe / "_driver.json").write_json({})
    except Exception as error:
        raise InputError(
            f"Cannot write the {purpose} in {folder}: {first_cause(error)}. Choose another folder."
        ) from error
    try:
        if not jvm.is_local(spark):
            _write_from_executors(spark, probe / "parts")
    except Exception as error:
        raise InputError(
            f"The driver and the executors do not share {folder}, the place for the {purpose} ({first_cause(error)}). "
            "Use a folder on HDFS, S3, a volume or a mount that all of them have."
        ) from error
    finally:
        probe.delete()
        if not existed and not folder.entries():
            folder.delete()


def _write_from_executors(spark: SparkSession, folder: Location) -> None:
    tasks = 2 * jvm.default_parallelism(spark) if jvm.is_classic(spark) else 4
    spark.range(0, tasks, 1, tasks).write.parquet(folder.uri)
    seen = sum(not entry.location.is_hidden for entry in folder.entries())
    if seen < tasks:
        raise OSError(f"the driver sees {seen} of the {tasks} files that they wrote")
