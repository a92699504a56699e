"""Start a session for callers that have none, with settings that suit one machine."""

import logging
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from dcore_spark.backends.spark.session import jvm
from dcore_spark.backends.spark.session.launch import launch_jvm
from dcore_spark.common.byte_sizes import GIB, MIB
from dcore_spark.common.system.memory import machine_memory
from dcore_spark.common.system.threads import usable_cores
from dcore_spark.errors import DCoreError, InputError, first_cause

_QUIET_LOGGING = Path(__file__).with_name("log4j2.properties")
_INSTALL_JAVA = "Install Java 17 (on Debian: apt install openjdk-17-jre-headless), or point JAVA_HOME at one."


def existing() -> SparkSession | None:
    """Return this thread's session, or else one that another thread started."""
    try:
        return SparkSession.active()
    except PySparkException:
        return None


def has_stopped(spark: SparkSession) -> bool:
    return jvm.has_stopped(spark) if jvm.is_classic(spark) else bool(getattr(spark, "is_stopped", False))


def is_running() -> bool:
    return existing() is not None or jvm.has_context()


def start(
    master: str | None = None,
    settings: dict[str, str] | None = None,
    *,
    quiet: bool = False,
    meanwhile: Callable[[], None] = lambda: None,
) -> SparkSession:
    """Start a session. What the user has set, here, for `spark-submit` or in spark-defaults.conf, beats every default.

    `quiet` keeps Spark's own log off the screen. `meanwhile` is called while a JVM starts on this machine.
    """
    if remote := master if master and master.startswith("sc://") else os.environ.get("SPARK_REMOTE"):
        return SparkSession.builder.remote(remote).config(map=dict(settings or {})).getOrCreate()
    submitted = jvm.submitted_settings()
    explicit = {**(settings or {}), **({"spark.master": master} if master else {})}
    user_settings = {**(_spark_defaults() if submitted is None else submitted), **explicit}
    defaults = {"spark.app.name": "dcore", "spark.cleaner.periodicGC.interval": "2min"}
    defaults["spark.ui.showConsoleProgress"] = "false"  # Spark's bar would write over ours.
    is_local = jvm.is_local_master(user_settings.get("spark.master", "local"))
    if is_local:
        defaults |= _local_defaults(user_settings, quiet=quiet)
        if submitted is not None and "spark.driver.memory" not in submitted:
            # That JVM is stuck with a heap of 1 GB, which a local run on many cores or a large graph outgrows.
            jvm.leave_submitted_jvm()
            explicit, submitted = user_settings, None
    if submitted is None:
        os.environ.setdefault("PYSPARK_PYTHON", user_settings.get("spark.pyspark.python", sys.executable))
        _java()
    if quiet:
        user_settings.pop("spark.ui.showConsoleProgress", None)
    to_apply = {key: value for key, value in defaults.items() if key not in user_settings} | explicit
    try:
        if is_local and not _asks_for_connect(user_settings) and not jvm.is_launched():
            launch_jvm(to_apply, meanwhile, quiet=quiet)
        spark = SparkSession.builder.config(map=dict(to_apply)).getOrCreate()
    except Exception as error:
        raise _why_not_started(error, user_settings) from error
    if quiet and "spark.log.level" not in user_settings:
        jvm.set_log_level(spark, "OFF")
        for name in ("SQLQueryContextLogger", "DataFrameQueryContextLogger"):  # They print whole Java traces.
            logging.getLogger(name).disabled = True
    return spark


def _asks_for_connect(user_settings: dict[str, str]) -> bool:
    mode = user_settings.get("spark.api.mode") or os.environ.get("SPARK_API_MODE")
    return (
        "spark.remote" in user_settings
        or mode == "connect"
        or (mode is None and find_spec("pyspark_connect") is not None)
    )


def require_arrow(spark: SparkSession) -> None:
    if not jvm.is_classic(spark) or not spark.version.startswith("3."):
        return
    if (java := jvm.java_version(spark)) >= 21 and not jvm.can_use_arrow(spark):
        raise DCoreError(
            f"Spark {spark.version} cannot use Arrow on Java {java}, and every engine needs it. "
            "Use Java 17: point JAVA_HOME at it, for the driver and the executors."
        )


def _local_defaults(user_settings: dict[str, str], *, quiet: bool) -> dict[str, str]:
    java_options = "-XX:+UseParallelGC"
    if quiet and not (_conf_folder() / "log4j2.properties").exists():
        java_options += f" -Dlog4j2.configurationFile={_QUIET_LOGGING.as_uri()}"
    for_the_command = {}
    if quiet:
        # MLlib's extension takes over a second to load. Those named in spark.sql.extensions still apply.
        for_the_command["spark.sql.extensions.test.loadFromCp"] = "false"
        # A package that comes by --py-files reaches the workers only after their daemon has started.
        if not user_settings.get("spark.submit.pyFiles"):
            for_the_command["spark.python.daemon.module"] = "dcore_spark.backends.spark.session.daemon"
    return for_the_command | {
        # The heap gets only a quarter, since the sweep's arrays live in Python.
        "spark.driver.memory": f"{min(max(machine_memory() // 4, GIB), 24 * GIB) // MIB}m",
        "spark.driver.extraJavaOptions": java_options,
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        # By default every sort and join would allocate and zero 64 MB, however few rows it has.
        "spark.buffer.pageSize": "2m",
        # Spark SQL reuses only the Python workers that have this variable, so the warmed-up one needs it too.
        "spark.executorEnv.SPARK_SIMPLIFIED_TRACEBACK": "1",
        "spark.python.sql.dataFrameDebugging.enabled": "false",
        # With isolation, every copy of the session has a class loader of its own, and compiles its queries again.
        "spark.sql.artifact.isolation.enabled": "false",
        "spark.sql.codegen.cache.maxEntries": "1000",
        "spark.sql.shuffle.partitions": str(2 * usable_cores()),
        "spark.ui.enabled": "false",
    }


def spark_home() -> Path:
    from pyspark.find_spark_home import _find_spark_home

    return Path(_find_spark_home())


def _conf_folder() -> Path:
    return Path(os.environ.get("SPARK_CONF_DIR") or spark_home() / "conf")


def _spark_defaults() -> dict[str, str]:
    file = _conf_folder() / "spark-defaults.conf"
    text = file.read_text(errors="replace") if file.is_file() else ""
    return dict(re.findall(r"^[ \t]*(spark\.[^\s=]+)[ \t=]+(.*?)\s*$", text, re.MULTILINE))


def _java() -> str:
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=os.path.join(home, "bin") if home else None)
    if java is None:
        where = f"JAVA_HOME is {home}, which has no bin/java" if home else "there is none on the PATH"
        raise DCoreError(f"Spark needs Java, and {where}. {_INSTALL_JAVA}")
    return java


def _why_not_started(error: Exception, user_settings: dict[str, str]) -> DCoreError:
    if "JAVA_GATEWAY_EXITED" not in str(error) and "master URL" not in str(error):
        return DCoreError(f"Spark did not start: {first_cause(error)}. Check the Spark settings and the Java version.")
    master = user_settings.get("spark.master", "local")
    if "master URL" in str(error) or not re.match(r"local|yarn|spark://|k8s://", master):
        return InputError(f"{master!r} is not a Spark master. Use local[*], yarn, spark://HOST:PORT or sc://HOST.")
    version = subprocess.run([_java(), "-version"], capture_output=True, text=True, check=False).stderr
    return DCoreError(
        f"Spark's JVM did not start with {version.partition(chr(10))[0] or 'this Java'}. "
        f"If no line above says why: {_INSTALL_JAVA}"
    )
