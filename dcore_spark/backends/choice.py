"""Choose the back end, say which it is, and go on with Spark where the local one cannot."""

import logging
import os
import re
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from dcore_spark.backends.base import Backend
from dcore_spark.backends.local.backend import LocalBackend
from dcore_spark.common.graph_input import GraphInput, table_named
from dcore_spark.common.options import BACKENDS, RunOptions
from dcore_spark.common.system.local_paths import is_remote
from dcore_spark.errors import InputError, NeedsSpark

if TYPE_CHECKING:
    from dcore_spark.backends.spark.backend import SparkBackend

log = logging.getLogger(__name__)

T = TypeVar("T")
# With any of these, a bare path may name a place elsewhere, or the user has sized Spark for the work.
_SPARK_VARIABLES = ("SPARK_REMOTE", "HADOOP_CONF_DIR", "YARN_CONF_DIR", "PYSPARK_SUBMIT_ARGS")
_HADOOP_FILES = ("core-site.xml", "hdfs-site.xml", "hive-site.xml")


@dataclass
class BackendChoice:
    """What the caller said about where the work runs."""

    requested: str = "auto"
    """The value of --backend."""
    session: Any = None
    master: str | None = None
    settings: dict[str, str] = field(default_factory=dict)
    quiet: bool = False
    """Whether a session that is started here keeps Spark's own log off the screen."""
    for_one_command: bool = False
    options: RunOptions | None = None
    """The options of the coming decomposition, for which a new session is warmed up."""
    started: Any = None
    """The session, if it was started here."""

    def __post_init__(self) -> None:
        if self.requested not in BACKENDS:
            raise InputError(f"--backend is {self.requested!r}. Choose from {', '.join(BACKENDS)}.")

    def run(self, work: Callable[[Backend], T], reasons: Iterable[str] = ()) -> T:
        """Do the work locally if that is possible, and else on Spark. Any of `reasons` sends it to Spark at once."""
        if reason := next(iter(reasons), None) or self._reason_for_spark():
            return work(self.spark_since(reason))
        log.info("Back end: local")
        try:
            return work(LocalBackend())
        except NeedsSpark as why:
            reason = str(why)
        # Out here the exception is gone, and with it what the local attempt held in memory.
        return work(self.spark_since(reason))

    def spark_since(self, reason: str) -> "SparkBackend":
        """Return the Spark back end and say why, or refuse under `--backend local`."""
        if self.requested == "local":
            raise InputError(f"--backend local cannot do this, since {reason}. Change that, or use --backend auto.")
        log.info("Back end: Spark, %s", "as asked" if self.requested == "spark" else f"since {reason}")
        return self.spark()

    def spark(self) -> "SparkBackend":
        """Return the Spark back end, on a session that is started if there is none."""
        from dcore_spark.backends.spark.session import jvm, startup

        if self.session is None or startup.has_stopped(self.session):
            self.session = startup.existing()
        if self.session is None:
            self.session = self.started = self._start_session()
        from dcore_spark.backends.spark.backend import SparkBackend

        is_own_jvm = self.started is not None and jvm.is_classic(self.started)
        return SparkBackend(self.session, ends_with_the_command=self.for_one_command and is_own_jvm)

    def stop_own_session(self) -> None:
        """Stop the session only if it was started here. A platform's own must go on running."""
        if self.started is not None:
            with suppress(Exception):  # A JVM that has died cannot be stopped, and the first error says why.
                self.started.stop()

    def _start_session(self) -> Any:
        from dcore_spark.backends.spark.session import startup
        from dcore_spark.backends.spark.warm_up import warm_up_driver, warm_up_worker

        if self.options is None:
            return startup.start(self.master, self.settings, quiet=self.quiet)
        meanwhile = partial(warm_up_driver, self.options)
        session = startup.start(self.master, self.settings, quiet=self.quiet, meanwhile=meanwhile)
        warm_up_worker(session)
        return session

    def _reason_for_spark(self) -> str | None:
        if self.session is not None:
            return "a Spark session was given"
        if self.master:
            return "--master was given"
        if self.requested != "auto":
            return "it was asked for" if self.requested == "spark" else None
        return "Spark settings were given" if self.settings else _spark_in_the_environment()


def reasons_for_spark(
    graph_input: GraphInput | None = None, options: RunOptions | None = None, *paths: str | None
) -> list[str]:
    """List the reasons for Spark that show without reading anything. `paths` are results and outputs."""
    reasons = []
    if options and options.algo not in ("auto", "sweep"):
        reasons.append(f"--algo {options.algo} runs on Spark")
    if options and options.mode == "block":
        reasons.append("--mode block runs on Spark")
    if graph_input and graph_input.session is not None:
        reasons.append("the input is a Spark DataFrame")
    if graph_input and any(table_named(data) is not None for data in (graph_input.edges, graph_input.vertices)):
        reasons.append("the input is a catalog table")
    named = [*(graph_input.paths if graph_input else ()), *paths, options.checkpoint_dir if options else None]
    reasons += [f"{path} is a catalog table" for path in paths if table_named(path) is not None]
    return reasons + [f"{path} is not a local path" for path in named if path and is_remote(path)]


def is_submitted() -> bool:
    return "PYSPARK_GATEWAY_PORT" in os.environ


def _spark_in_the_environment() -> str | None:
    if is_submitted():
        return "spark-submit started this run"
    if "pyspark" in sys.modules:
        from dcore_spark.backends.spark.session import startup

        if startup.is_running():
            return "a Spark session is running"
    if variable := next((name for name in _SPARK_VARIABLES if os.environ.get(name)), None):
        return f"{variable} is set"
    if (folder := _spark_conf_folder()) is None:
        return None
    defaults = folder / "spark-defaults.conf"
    if defaults.is_file() and re.search(r"^\s*spark\.", defaults.read_text(errors="replace"), re.MULTILINE):
        return f"{defaults} holds Spark settings"
    return next((f"{folder / name} configures Hadoop" for name in _HADOOP_FILES if (folder / name).is_file()), None)


def _spark_conf_folder() -> Path | None:
    if folder := os.environ.get("SPARK_CONF_DIR"):
        return Path(folder)
    if home := os.environ.get("SPARK_HOME"):
        return Path(home, "conf")
    package = find_spec("pyspark")  # This finds the package without importing it.
    return Path(package.origin).with_name("conf") if package and package.origin else None
