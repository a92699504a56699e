"""A result's rows as a DataFrame, and the questions on them."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from dcore_spark.backends.base import Backend, Coreness
from dcore_spark.backends.spark.answers import SparkAnswer
from dcore_spark.backends.spark.changes import core_changes, skyline_changes
from dcore_spark.backends.spark.frames.arrow_tasks import map_batches
from dcore_spark.backends.spark.io.input_tables import STRICT_READING, id_type_of
from dcore_spark.backends.spark.session.failures import explained, lost_an_executor
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.pairs import Pairs
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import DCoreError
from dcore_spark.graph.core_sizes import CoreSizes
from dcore_spark.graph.input_warnings import SimilarIds, folded
from dcore_spark.questions.diff import matching_type
from dcore_spark.store.marker import damaged_part

_R_MAX = "array_max(transform(skyline, pair -> least(pair.k, pair.l)))"
_CORES = """aggregate(skyline, named_struct('k', -1, 'area', 0L),
    (left_of, p) -> named_struct('k', p.k, 'area', left_of.area + (p.k - left_of.k) * (p.l + 1L))).area"""
_UNREADABLE_PART = re.compile(r"(?:reading file|footer for file:?|read file) \S*/(part-[\w.-]+\.parquet)")


class SparkCoreness(Coreness):
    def __init__(
        self,
        backend: Backend,
        frame: DataFrame,
        release: Callable[[], None] | None = None,
        folder: Location | None = None,
    ) -> None:
        self.backend, self.frame, self._folder = backend, frame, folder
        self.id_type = id_type_of(frame.schema["id"].dataType)
        self.releases = [release] if release else []

    @classmethod
    def stored(cls, backend: Backend, spark: SparkSession, folder: Location) -> "SparkCoreness":
        with _blaming_parts(folder):
            return cls(backend, spark.read.options(**STRICT_READING).parquet(folder.read_uri), folder=folder)

    def answer(self, frame: DataFrame) -> SparkAnswer:
        return SparkAnswer(frame, lambda: _blaming_parts(self._folder))

    def rows(self, *, by_id: bool) -> SparkAnswer:
        return self.answer(self.frame.orderBy("id") if by_id else self.frame)

    def corners(self) -> CoreSizes:
        steps = self.frame.select("skyline", F.posexplode("skyline")).selectExpr(
            "col.k", "col.l", "get(skyline, pos + 1).l below"
        )
        points = steps.selectExpr("k", "stack(2, l, 1, below, -1) as (l, weight)").where("l is not null")
        with _blaming_parts(self._folder):
            rows = points.groupBy("k", "l").sum("weight").collect()
        return CoreSizes(*np.array(rows, np.int64).reshape(-1, 3).T)

    def skyline_pairs(self) -> int:
        with _blaming_parts(self._folder):
            return int(self.frame.selectExpr("sum(size(skyline))").collect()[0][0] or 0)

    def skyline(self, vertex: Any) -> Pairs | None:
        with _blaming_parts(self._folder):
            rows = self.frame.where(F.col("id") == F.lit(vertex)).select("skyline").collect()
        return [(pair.k, pair.l) for pair in rows[0].skyline] if rows else None

    def core(self, k: int, l: int) -> SparkAnswer:
        return self.answer(self._within([(k, l)]).select("id"))

    def members(self, cores: Pairs) -> SparkAnswer:
        return self.answer(_ranked(self._within(cores)))

    def _within(self, cores: Pairs) -> DataFrame:
        ks, ls = zip(*cores, strict=True)
        wanted = ", ".join(f"array({k}, {l})" for k, l in cores)
        reaches = f"exists(skyline, p -> exists(array({wanted}), core -> p.k >= core[0] and p.l >= core[1]))"
        # The first two tests let Parquet skip row groups.
        return self.frame.where(f"k_max >= {min(ks)} and l_max >= {min(ls)} and {reaches}")

    def top(self, measures: list[str], count: int) -> SparkAnswer:
        ranked = _ranked(self.frame) if "cores" in measures else _ranked(self.frame).drop("cores")
        return self.answer(ranked.orderBy(*map(F.desc, measures), "id").limit(count))

    def changes(self, after: Coreness, core: tuple[int, int] | None) -> SparkAnswer:
        assert isinstance(after, SparkCoreness)
        id_type = matching_type(self.id_type, after.id_type)
        if core:
            changes = core_changes(self.core(*core).frame, after.core(*core).frame, id_type)
        else:
            changes = skyline_changes(self.frame, after.frame, id_type)
        return SparkAnswer(changes, lambda: _blaming_parts(self._folder, after._folder))

    def similar_ids(self) -> SimilarIds | None:
        def keyed(batches: Batches) -> Batches:
            for batch in batches:
                yield pa.record_batch([batch["id"], folded(batch["id"])], ["id", "key"])

        keys = map_batches(self.frame.select("id"), keyed, "id string, key string")
        groups = keys.groupBy("key").agg(F.expr("count(*) ids"), F.expr("array(min(id), max(id)) example"))
        found = groups.where("ids > 1").selectExpr("sum(ids) ids", "min(example) example").first()
        return SimilarIds(found.ids, *found.example) if found and found.ids else None

    def release(self) -> None:
        while self.releases:
            self.releases.pop()()


def _ranked(rows: DataFrame) -> DataFrame:
    return rows.selectExpr("id", "k_max", "l_max", f"{_R_MAX} as r_max", f"{_CORES} as cores", "skyline")


@contextmanager
def _blaming_parts(*folders: Location | None) -> Iterator[None]:
    try:
        with explained():
            yield
    except DCoreError:
        raise
    except Exception as error:
        if lost_an_executor(error):
            raise DCoreError(
                "The result was released, or lost with an executor. Decompose the graph again; with output=, the "
                "result is stored before it can be lost."
            ) from error
        if part := _UNREADABLE_PART.search(str(error)):
            for file in (folder / part[1] for folder in folders if folder is not None):
                if len(folders) == 1 or file.entry():
                    raise damaged_part(str(file)) from error
        raise
