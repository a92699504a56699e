"""The one place where lineage is cut. A workspace owns every frame that it holds, until released."""

import uuid
from collections.abc import Callable
from types import TracebackType

from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, Row, SparkSession

from dcore_spark.backends.spark.session import jvm
from dcore_spark.backends.spark.session.paths import locate
from dcore_spark.errors import InputError

# Parquet first looks at a size after 100 rows, and a row can hold many megabytes. A reader's batch ends with its row
# group, so small groups bound it even where its size cannot be set.
LARGE_ROWS_IN_PARQUET = {
    "parquet.page.size.row.check.min": "1",
    "parquet.enable.dictionary": "false",
    "parquet.block.size": str(8 << 20),
}


class Workspace:
    """Holds frames on the executors or, on a Connect server that cannot, as Parquet under `folder`."""

    def __init__(self, spark: SparkSession, folder: str | None) -> None:
        self.spark, self.folder = spark, folder
        self._on_executors = jvm.is_classic(spark) or _has_local_checkpoints(spark)
        self._held: list[tuple[DataFrame, Callable[[], None]]] = []
        if not self._on_executors and folder is None:
            raise InputError(
                "This Spark Connect server cannot keep intermediate results on its executors. "
                "Pass checkpoint_dir: a folder that both the server and this client can reach."
            )

    def materialize(self, frame: DataFrame) -> DataFrame:
        """Compute the frame once, and return one that reads those rows."""
        return self._checkpointed(frame, eager=True) if self._on_executors else self._written(frame)

    def materialize_lazily(self, frame: DataFrame) -> DataFrame:
        """Like `materialize`, with no job of its own. The first job that reads the frame must read all of it."""
        return self._checkpointed(frame, eager=False) if self._on_executors else self._written(frame)

    def materialize_and_collect(
        self, frame: DataFrame, query: Callable[[DataFrame], DataFrame]
    ) -> tuple[DataFrame, list[Row]]:
        """Hold the frame and collect a query that reads all its rows, in one job."""
        held = self.materialize_lazily(frame)
        return held, query(held).collect()

    def _checkpointed(self, frame: DataFrame, *, eager: bool) -> DataFrame:
        held = frame.localCheckpoint(eager)
        self._held.append((held, lambda: jvm.drop_local_checkpoint(held)))
        return held

    def _written(self, frame: DataFrame) -> DataFrame:
        place = locate(self.spark, str(self.folder)) / f"held-{uuid.uuid4().hex}"
        try:
            frame.write.options(**LARGE_ROWS_IN_PARQUET).parquet(place.uri)
        except BaseException:
            place.delete()
            raise
        held = self.spark.read.schema(frame.schema).parquet(place.read_uri)
        self._held.append((held, place.delete))
        return held

    def hand_over(self, frame: DataFrame) -> Callable[[], None]:
        """Stop owning a held frame, and return the function that frees it."""
        position = next(i for i, (held, _) in enumerate(self._held) if held is frame)
        return self._held.pop(position)[1]

    def release(self, *frames: DataFrame) -> None:
        for frame in frames:
            self.hand_over(frame)()

    def __enter__(self) -> "Workspace":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        try:
            while self._held:
                self._held.pop()[1]()
        except Exception:
            # A dead JVM cannot clean up either, and the first error is the one that says why.
            if error is None:
                raise


def _has_local_checkpoints(spark: SparkSession) -> bool:
    try:
        spark.range(1).localCheckpoint()
    except (PySparkException, NotImplementedError):
        return False
    return True
