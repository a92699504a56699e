"""Write and read results as catalog tables. The summary is stored in the table's properties."""

import json
import re
import uuid
import zlib
from contextlib import suppress

from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession

from dcore_spark.backends.spark.io.input_tables import catalog_table
from dcore_spark.backends.spark.session.settings import setting
from dcore_spark.common.arrow.pairs import PAIRS_DDL
from dcore_spark.common.summary import Summary
from dcore_spark.errors import DCoreError, InputError, first_cause
from dcore_spark.store.marker import parse_summary

_COLUMNS = ["id", "skyline", "k_max", "l_max"]
_TYPES = [("skyline", PAIRS_DDL), ("k_max", "int"), ("l_max", "int")]
_RESULT_TYPES_AFTER_THE_ID = (_TYPES, [*_TYPES, ("anchored", PAIRS_DDL)])
_REPLACED_IN_ONE_COMMIT = ("delta", "iceberg")
_SESSION_CATALOG = "spark_catalog"
_PART_COUNT_KEY, _PART_KEY = "dcore.summary.parts", "dcore.summary.{}"
_MAX_PROPERTY_LENGTH = 3900  # A Hive metastore may keep only 4,000 characters of a property.


def require_replaceable(spark: SparkSession, name: str, *, overwrite: bool, only_a_result: bool = True) -> bool:
    """Raise unless a table may be written under this name, and return whether one exists."""
    *namespace, last = _split_name(name)
    try:
        exists = spark.catalog.tableExists(name)
        if namespace and not _is_a_path(name):
            spark.sql(f"SHOW TABLES IN {'.'.join(namespace)} LIKE ''").collect()
    except Exception as error:
        raise InputError(f"Cannot write the table {name!r}: {first_cause(error)}. Check its name.") from error
    if _catalog_of(spark, name) == _SESSION_CATALOG and not _is_a_path(name) and not re.fullmatch(r"`?\w+`?", last):
        raise InputError(f"Cannot write the table {name!r}. Name it with letters, digits and underscores.")
    if not exists:
        return False
    kind, types = _table_detail(spark, name, "Type"), spark.table(name).dtypes
    types = types[1:] if types[0] == ("side", "string") and types[1:] else types
    is_result = types[0][0] == "id" and types[1:] in _RESULT_TYPES_AFTER_THE_ID
    if kind == "VIEW" or not _table_detail(spark, name, "Provider") or is_result != only_a_result:
        what = "not a dcore result" if only_a_result else "a dcore result" if is_result else "a view"
        raise InputError(f"The table {name} is {what}, so it is never replaced. Name another table.")
    if kind == "EXTERNAL" and _table_detail(spark, name, "Provider").lower() not in _REPLACED_IN_ONE_COMMIT:
        raise InputError(f"The table {name} is external, so it cannot be replaced safely. Name another table.")
    if not overwrite:
        what = "holds an earlier result" if is_result else "exists"
        raise InputError(f"The table {name} {what}. Pass --overwrite to replace it, or name another.")
    return True


def require_lasting(spark: SparkSession, name: str) -> None:
    """Raise if the table would vanish with the session. Call it when the session ends with the command."""
    in_memory = (setting(spark, "spark.sql.catalogImplementation") or "in-memory") == "in-memory"
    if _catalog_of(spark, name) == _SESSION_CATALOG and in_memory and not _is_a_path(name):
        raise InputError(
            f"The table {name} would be forgotten when this run ends, since Spark keeps its catalog in memory. "
            "Set spark.sql.catalogImplementation=hive, name a table of another catalog, or write a folder."
        )


def write_table(frame: DataFrame, summary: Summary, name: str, *, overwrite: bool) -> None:
    exists = require_replaceable(frame.sparkSession, name, overwrite=overwrite)
    create_or_replace(frame, name, _as_properties(summary), exists=exists)


def create_or_replace(frame: DataFrame, name: str, properties: dict[str, str], *, exists: bool) -> None:
    """Write a table. An earlier one is touched only once the new one is complete."""
    spark = frame.sparkSession
    provider = _table_detail(spark, name, "Provider").lower() if exists else _default_provider(spark, name)

    def write(table: str, *, replace: bool) -> None:
        writer = frame.writeTo(table)
        for key, value in properties.items():
            writer = writer.tableProperty(key, value)
        writer = writer.using(provider) if provider else writer
        (writer.replace if replace else writer.create)()

    if not exists or provider in _REPLACED_IN_ONE_COMMIT:
        write(name, replace=exists)
        return
    new, old = (_with_suffix(name, f"_{age}_{uuid.uuid4().hex[:8]}") for age in ("new", "old"))
    write(new, replace=False)
    _swap_tables(spark, new, name, old)


def _swap_tables(spark: SparkSession, new: str, name: str, old: str) -> None:
    """Replace the table `name` with the table `new`. The earlier table is called `old` until that has succeeded."""

    def rename(source: str, target: str) -> None:
        # RENAME TO takes no catalog name.
        spark.sql(f"ALTER TABLE {source} RENAME TO {'.'.join(_split_name(target)[-2:])}")

    try:
        rename(name, old)
        rename(new, name)
    except BaseException as error:
        with suppress(PySparkException):  # This fails if the earlier table was never renamed.
            rename(old, name)
        if not isinstance(error, Exception):  # Ctrl-C is passed on as it is.
            raise
        raise DCoreError(f"Could not replace {name} ({first_cause(error)}). The new result is {new}.") from error
    spark.sql(f"DROP TABLE {old}")


def read_table(spark: SparkSession, name: str) -> tuple[DataFrame, Summary]:
    frame = catalog_table(spark, name).frame
    properties = {row[0]: row[1] for row in spark.sql(f"SHOW TBLPROPERTIES {name}").collect()}
    if _PART_COUNT_KEY not in properties:
        raise InputError(f"The table {name} has no summary. Give one that `--output table:NAME` wrote.")
    try:
        packed = "".join(properties[_PART_KEY.format(part)] for part in range(int(properties[_PART_COUNT_KEY])))
        stored = json.loads(zlib.decompress(bytes.fromhex(packed)))
    except (KeyError, ValueError, zlib.error):
        stored = None
    summary = parse_summary(stored, f"The summary of the table {name}")
    columns = ["side", *_COLUMNS] if "sides" in summary else _COLUMNS
    if not {*columns} <= {*frame.columns} or frame.count() != summary["vertices"]:
        raise InputError(f"The table {name} was changed after it was written. Decompose the graph again.")
    return frame.select(*(column for column in (*columns, "anchored") if column in frame.columns)), summary


def _as_properties(summary: Summary) -> dict[str, str]:
    # The text is hexadecimal, since Spark hides a property that happens to spell a word such as "url".
    text = zlib.compress(json.dumps(summary).encode()).hex()
    parts = [text[start : start + _MAX_PROPERTY_LENGTH] for start in range(0, len(text), _MAX_PROPERTY_LENGTH)]
    return {_PART_COUNT_KEY: str(len(parts))} | {_PART_KEY.format(number): part for number, part in enumerate(parts)}


def _table_detail(spark: SparkSession, name: str, key: str) -> str:
    rows = spark.sql(f"DESCRIBE TABLE EXTENDED {name}").collect()
    return next((str(row[1]) for row in rows if row[0] == key), "")


def _default_provider(spark: SparkSession, name: str) -> str:
    """Return the format that `saveAsTable` would use. Without one, Spark 3.5 would make a Hive table."""
    if _is_a_path(name):
        return name.partition(".")[0]
    try:
        return spark.conf.get("spark.sql.sources.default") or ""
    except PySparkException:
        return ""


def _is_a_path(name: str) -> bool:
    return name.startswith("delta.`") and "/" in name


def _split_name(name: str) -> list[str]:
    """Split a table name at the dots that are outside backticks."""
    return re.findall(r"(?:`[^`]*`)+|[^.]+", name) or [""]


def _catalog_of(spark: SparkSession, name: str) -> str:
    first, *rest = _split_name(name)
    if len(rest) > 1 or (rest and setting(spark, f"spark.sql.catalog.{first}")):
        return first
    return spark.catalog.currentCatalog()


def _with_suffix(name: str, suffix: str) -> str:
    return f"{name[:-1]}{suffix}`" if name.endswith("`") else name + suffix
