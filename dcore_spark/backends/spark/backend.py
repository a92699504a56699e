"""The Spark back end's entry points."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from dcore_spark.backends.base import Answer, Backend, Coreness, Job
from dcore_spark.backends.spark.answers import SparkAnswer
from dcore_spark.backends.spark.coreness import SparkCoreness
from dcore_spark.backends.spark.engines.checkpoints import Checkpoints
from dcore_spark.backends.spark.frames.arrow_tasks import distributed
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.io import catalog, input_tables
from dcore_spark.backends.spark.job import SparkJob
from dcore_spark.backends.spark.session import jvm
from dcore_spark.backends.spark.session.failures import explained, lost_an_executor
from dcore_spark.backends.spark.session.paths import locate
from dcore_spark.backends.spark.session.startup import require_arrow
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.options import ReadOptions, RunOptions
from dcore_spark.common.summary import Summary
from dcore_spark.common.system.local_files import PathLike
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import DCoreError, InputError, first_cause
from dcore_spark.store.output_folder import require_usable

log = logging.getLogger(__name__)

T = TypeVar("T")
_LOSSES_WITHOUT_PROGRESS = 3


class SparkBackend(Backend):
    name = "spark"

    def __init__(self, spark: SparkSession, *, ends_with_the_command: bool = False) -> None:
        self.spark, self.ends_with_the_command = spark, ends_with_the_command

    def locate(self, path: PathLike) -> Location:
        return locate(self.spark, path)

    def open_catalog_table(self, name: str) -> input_tables.SparkTable:
        return input_tables.catalog_table(self.spark, name)

    def open_frame(self, frame: Any, name: str) -> input_tables.SparkTable:
        return input_tables.SparkTable.of(frame, name)

    def open_source(
        self, name: str, locations: list[Location], format: str, options: ReadOptions
    ) -> input_tables.SparkTable:
        return input_tables.source_table(self.spark, name, locations, format, options)

    def require_shared(self, folder: Location, probe: Location, purpose: str) -> None:
        if jvm.is_local(self.spark):
            return
        tasks = 2 * jvm.default_parallelism(self.spark) if jvm.is_classic(self.spark) else 4
        try:
            self.spark.range(0, tasks, 1, tasks).write.parquet((probe / "parts").uri)
            seen = sum(not entry.location.is_hidden for entry in (probe / "parts").entries())
            if seen < tasks:
                raise OSError(f"the driver sees {seen} of the {tasks} files that they wrote")
        except Exception as error:
            raise InputError(
                f"The driver and the executors do not share {folder}, the place for the {purpose} "
                f"({first_cause(error)}). Use a folder on HDFS, S3, a volume or a mount that all of them have."
            ) from error

    def sees_all_rows(self, folder: Location, rows: int) -> bool:
        return jvm.is_local(self.spark) or self.spark.read.parquet(folder.read_uri).count() == rows

    @contextmanager
    def job(self, options: RunOptions, checkpoints: Checkpoints | None = None) -> Iterator[Job]:
        require_arrow(self.spark)
        with explained(), Workspace(self.spark, options.checkpoint_dir) as workspace:
            yield SparkJob(self, workspace, options, checkpoints)

    def run(self, options: RunOptions, attempt: Callable[[Job], T]) -> T:
        """Held frames die with their executor. The run then goes back to its last checkpoint."""
        if options.checkpoint_dir:
            require_usable(self, self.locate(options.checkpoint_dir), "checkpoints")
        with Checkpoints(self.spark, options) as checkpoints:
            losses, reached = 0, 0
            while True:
                try:
                    with self.job(options, checkpoints) as job:
                        return attempt(job)
                except Exception as error:
                    if not lost_an_executor(error):
                        raise
                    losses = 1 if checkpoints.superstep > reached else losses + 1
                    reached = checkpoints.superstep
                    if losses > _LOSSES_WITHOUT_PROGRESS:
                        raise DCoreError(
                            f"Executors were lost {losses} times with no checkpoint between. Their logs say why; it is "
                            "often too little spark.executor.memoryOverhead. "
                            "Give --checkpoint-dir, or a smaller --checkpoint-every."
                        ) from error
                    log.warning("An executor was lost with its data. Going back to superstep %d.", reached)

    def open_result(self, folder: Location, parts: list[str]) -> Coreness:
        return SparkCoreness.stored(self, self.spark, folder)

    def open_result_table(self, name: str) -> tuple[Coreness, Summary]:
        frame, summary = catalog.read_table(self.spark, name)
        return SparkCoreness(self, frame), summary

    def require_table_writable(self, name: str, *, overwrite: bool) -> None:
        if self.ends_with_the_command:
            catalog.require_lasting(self.spark, name)
        catalog.require_replaceable(self.spark, name, overwrite=overwrite)

    def write_result_table(self, rows: Answer, summary: Summary, name: str, *, overwrite: bool) -> None:
        assert isinstance(rows, SparkAnswer)
        with rows.explained():
            catalog.write_table(rows.frame, summary, name, overwrite=overwrite)

    def coreness_of(self, frame: DataFrame, release: Callable[[], None] | None) -> Coreness:
        return SparkCoreness(self, frame, release)

    def adopt(self, batches: Callable[[], Batches], schema: pa.Schema, folder: Location | None) -> Coreness:
        """The rows of a local result. Executors elsewhere cannot see its folder."""
        if folder is not None and jvm.is_local(self.spark):
            return SparkCoreness.stored(self, self.spark, folder)
        require_arrow(self.spark)
        return SparkCoreness(self, distributed(self.spark, batches(), schema))
