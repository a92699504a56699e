"""Write and open stored results. An earlier result is touched only once its successor is complete."""

import re
import uuid
from contextlib import suppress
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from dcore_spark.errors import DCoreError, InputError
from dcore_spark.runtime import jvm
from dcore_spark.runtime.files import locate, require_shared
from dcore_spark.runtime.locations import Location
from dcore_spark.store.marker import MARKER, parts_in, read_marker

# Marks a folder as ours while it is written, so that --overwrite can clear away what a killed run left.
_UNFINISHED = "_dcore.unfinished"
_WRITTEN_BY_SPARK = re.compile(
    r"part-.*\.parquet|\..*\.crc|_SUCCESS|_temporary|_(started|committed)_.*|\.spark-staging.*"
)


def require_writable(spark: SparkSession, target: Location, overwrite: bool, inputs: list[str]) -> None:
    _require_replaceable(spark, target, overwrite, inputs)
    require_shared(spark, target.parent if target.entries() else target, "output")


def _require_replaceable(spark: SparkSession, target: Location, overwrite: bool, inputs: list[str]) -> None:
    for path in inputs:
        source = locate(spark, path)
        if target.holds(source) or source.holds(target):
            raise InputError(f"The output {target} overlaps the input {source}. Choose another output folder.")
    existing = target.entry()
    names = {entry.location.name for entry in target.entries()}
    if existing is None or (existing.is_folder and not names):
        return
    if not names & {MARKER, _UNFINISHED}:
        raise InputError(
            f"{target} exists and is not a dcore result, so it is never replaced. Choose another output folder."
        )
    if not overwrite:
        raise InputError(
            f"{target} holds an earlier result. Pass --overwrite to replace it, or choose another output folder."
        )
    if foreign := sorted(
        name for name in names - {MARKER, _UNFINISHED, ".DS_Store"} if not _WRITTEN_BY_SPARK.fullmatch(name)
    ):
        raise InputError(
            f"{target} also holds {foreign[0]}, which --overwrite would delete. Move it, or choose another folder."
        )


def write_result(
    coreness: DataFrame, summary: dict[str, Any], target: Location, overwrite: bool, inputs: list[str]
) -> None:
    _require_replaceable(coreness.sparkSession, target, overwrite, inputs)
    if not target.entries():
        _write_fresh(coreness, summary, target)
        return
    tag = uuid.uuid4().hex[:8]
    new, old = (target.parent / f"{target.name}.{role}-{tag}" for role in ("new", "old"))
    _write_fresh(coreness, summary, new)
    try:
        target.rename(old)
        try:
            new.rename(target)
        except BaseException:
            target.delete()
            old.rename(target)
            raise
    except OSError as error:
        raise DCoreError(f"Could not replace {target} ({error}). The new result is at {new}.") from error
    old.delete()


def _write_fresh(coreness: DataFrame, summary: dict[str, Any], folder: Location) -> None:
    spark = coreness.sparkSession
    try:
        (folder / _UNFINISHED).write_json({})
        coreness.write.mode("append").parquet(folder.uri)
        parts = parts_in(folder)
        if not parts or (
            not jvm.is_local(spark) and spark.read.parquet(folder.read_uri).count() != summary["vertices"]
        ):
            raise InputError(
                f"The driver does not see all that the executors wrote to {folder}. Use a folder that they share."
            )
        (folder / _UNFINISHED).delete()
        (folder / MARKER).write_json(summary | {"parts": parts})
    except BaseException:
        with suppress(Exception):  # the first error says why
            folder.delete()
        raise


def read_result(spark: SparkSession, folder: Location) -> tuple[DataFrame, dict[str, Any]]:
    summary = read_marker(folder)
    del summary["parts"]
    return spark.read.options(ignoreCorruptFiles=False, ignoreMissingFiles=False).parquet(folder.read_uri), summary
