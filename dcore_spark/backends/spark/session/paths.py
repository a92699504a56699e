"""Turn a user's path into a location, as the session would understand it."""

import os
import re

from pyarrow import fs
from pyspark.sql import SparkSession

from dcore_spark.backends.spark.session import jvm
from dcore_spark.common.system.local_files import PathLike
from dcore_spark.common.system.locations import ArrowLocation, Location, is_remote, path_text, without_file_scheme
from dcore_spark.errors import InputError, first_cause

_DBFS_MOUNT = "/dbfs"


def locate(spark: SparkSession, path: PathLike) -> Location:
    text = path_text(path)
    try:
        if jvm.is_classic(spark):
            location = jvm.HadoopLocation.of(spark, text)
            if not location.uri.startswith("file:"):
                return location
            # Python's working folder can differ from the JVM's, and Hadoop would litter with checksum files.
            return ArrowLocation.local(str(location) if text.startswith("file:") else text)
        if on_dbfs := re.fullmatch(r"dbfs:/+(.*)", text):
            return _on_databricks(on_dbfs[1])
        if is_remote(text):
            return ArrowLocation.remote(re.sub(r"^([^:/]+):/(?!/)", r"\1:///", text))
        return ArrowLocation.local(without_file_scheme(text), scheme="")
    except Exception as error:
        if "URISyntaxException" in str(error):
            raise InputError(f"Spark cannot use the path {text}, since a name in it has a colon. Rename it.") from error
        raise InputError(
            f"Cannot reach {text}: {first_cause(error)}. Check the path, and that Spark has the connector and the "
            "credentials for its file system (s3a:// needs the hadoop-aws jar)."
        ) from error


def _on_databricks(path: str) -> Location:
    """A client sees a volume under the server's own name for it, and the rest of DBFS under /dbfs."""
    if path.startswith("Volumes/"):
        return ArrowLocation.local(f"/{path}", scheme="")
    if not os.path.isdir(_DBFS_MOUNT):
        raise OSError(f"this client has no {_DBFS_MOUNT}, so it needs a path on a volume")
    return ArrowLocation(fs.SubTreeFileSystem(_DBFS_MOUNT, fs.LocalFileSystem()), "dbfs:/", path.removesuffix("/"))
