"""The inputs that only Spark can open: DataFrames, catalog tables, and sources such as Delta."""

from typing import Any, NamedTuple

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import ArrayType, DataType, StringType

from dcore_spark.common.arrow.id_types import STRING, IdType
from dcore_spark.common.options import ReadOptions
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import InputError, first_cause
from dcore_spark.read.columns.selection import SAMPLE_ROWS, TypedColumn

STRICT_READING = {"ignoreCorruptFiles": "false", "ignoreMissingFiles": "false"}
_FORMATS_THAT_TAKE_GLOBS = ("parquet", "orc", "json", "avro")


class SparkInputTable(NamedTuple):
    frame: DataFrame
    columns: list[TypedColumn]

    @classmethod
    def of(cls, frame: DataFrame, name: str) -> "SparkInputTable":
        if frame.isStreaming:
            raise InputError(f"{name} is a stream. Give a table that stands still.")
        return cls(frame, [TypedColumn(field.name, id_type_of(field.dataType)) for field in frame.schema.fields])

    def head(self, positions: list[int]) -> list[list[Any]]:
        """Return the first values of each of the columns at these positions."""
        rows = number_columns(self.frame).select(*(f"c{i}" for i in positions)).take(SAMPLE_ROWS)
        return [[row[i] for row in rows] for i in range(len(positions))]


def number_columns(frame: DataFrame) -> DataFrame:
    """Rename the columns to c0, c1 and so on, since their names may repeat or contain dots and backticks."""
    return frame.toDF(*(f"c{i}" for i in range(len(frame.columns))))


def id_type_of(data_type: DataType) -> IdType:
    # A string's collation is dropped, since under it two different ids could compare equal.
    if isinstance(data_type, ArrayType):
        return id_type_of(data_type.elementType).in_lists()
    return STRING if isinstance(data_type, StringType) else IdType(data_type.simpleString())


def source_table(
    spark: SparkSession, name: str, locations: list[Location], format: str, options: ReadOptions
) -> SparkInputTable:
    settings = dict(STRICT_READING)
    if format == "json":
        settings |= {"mode": "FAILFAST", "multiLine": str(options.multiline)}
        settings |= {"encoding": options.encoding} if options.encoding else {}
    paths = [location.read_uri if format in _FORMATS_THAT_TAKE_GLOBS else location.uri for location in locations]
    try:
        return SparkInputTable.of(
            spark.read.format(format).options(**settings).load(paths if paths[1:] else paths[0]), name
        )
    except Exception as error:
        if "DATA_SOURCE_NOT_FOUND" in str(error) or "Failed to find" in str(error):
            raise InputError(
                f"Spark has no source for the format {format!r}. Check its spelling, or add its jar with --packages."
            ) from error
        raise InputError(
            f"Cannot read {name} as {format}: {first_cause(error)}. Check the file, or pass --format."
        ) from error


def catalog_table(spark: SparkSession, table: str) -> SparkInputTable:
    try:
        return SparkInputTable.of(spark.table(table), table)
    except Exception as error:
        raise InputError(
            f"Cannot read the table {table!r}: {first_cause(error)}. Check its name; for a Hive metastore, set "
            "spark.sql.catalogImplementation=hive."
        ) from error
