"""Anything that Spark already sees as a table: DataFrames, catalog tables, Parquet, ORC, JSON Lines, Delta ..."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StringType

from dcore_spark.errors import InputError
from dcore_spark.options import ReadOptions
from dcore_spark.read.columns import Wanted, direction_column
from dcore_spark.read.id_types import carried, common_type
from dcore_spark.read.source import ROWS_PER_BATCH, Fault, Rows, Scan, Source
from dcore_spark.runtime.failures import first_cause
from dcore_spark.runtime.tasks import Batches, at_least

_UNPARSED = "_dcore_unparsed"


def load_files(spark: SparkSession, name: str, paths: list[str], format: str, options: ReadOptions) -> DataFrame:
    settings = {"ignoreCorruptFiles": "false", "ignoreMissingFiles": "false"}
    if format == "json":
        settings |= {"columnNameOfCorruptRecord": _UNPARSED, "multiLine": str(options.multiline)}
        settings |= {"encoding": options.encoding} if options.encoding else {}
    try:
        frame = spark.read.format(format).options(**settings).load(paths if len(paths) > 1 else paths[0])
        if frame.columns == [_UNPARSED]:
            raise ValueError("no line is a JSON object; --multiline reads one array of objects")
    except Exception as error:
        if "DATA_SOURCE_NOT_FOUND" in str(error) or "Failed to find" in str(error):
            raise InputError(
                f"Spark has no source for the format {format!r}. Check its spelling, or add its jar with --packages."
            ) from error
        raise InputError(
            f"Cannot read {name} as {format}: {first_cause(error)}. Check the file, or pass --format."
        ) from error
    return frame


def load_table(spark: SparkSession, table: str) -> DataFrame:
    try:
        frame = spark.table(table)
        frame.schema  # noqa: B018 - Spark Connect looks the table up only now
    except Exception as error:
        raise InputError(
            f"Cannot read the table {table!r}: {first_cause(error)} Check its name; for a Hive metastore, set "
            "spark.sql.catalogImplementation=hive."
        ) from error
    return frame


def read_frame(frame: DataFrame, name: str, kind: str, options: ReadOptions, wanted: Wanted) -> Source:
    if frame.isStreaming:
        raise InputError(f"{name} is a stream. Give a table that stands still.")
    fields = [field for field in frame.schema.fields if field.name != _UNPARSED]
    names = [field.name for field in fields]
    positions = wanted.positions(names, len(names), name)
    if kind == "json" and not wanted.explicit and not wanted.is_header(names) and len(names) > 1:
        # Spark sorts the keys by name, so their order says nothing.
        raise InputError(f"{name} has the keys {', '.join(map(repr, names))}. Give {wanted.flags}.")
    chosen = [fields[position] for position in positions]
    described = " -> ".join(repr(field.name) for field in chosen)
    id_type = common_type(chosen[0].dataType, chosen[-1].dataType, f"The columns {described} of {name}")

    # By position: names may repeat, or hold dots and backticks.
    aliases = [name if name == _UNPARSED else f"c{i}" for i, name in enumerate(frame.columns)]
    columns = [F.col(alias) for alias in aliases if alias != _UNPARSED]
    selected = [
        carried(columns[position], id_type).alias(end) for position, end in zip(positions, ("src", "dst"), strict=False)
    ]
    direction = direction_column(names, positions) if options.undirected is None else None
    if direction is not None and isinstance(fields[direction].dataType, StringType):
        selected.append((F.lower(F.trim(columns[direction])) == "undirected").alias("two_way"))
    if _UNPARSED in aliases:
        selected.append(F.col(_UNPARSED))
    renamed = frame.toDF(*aliases)

    def file_named(_: int) -> str:
        missing = columns[positions[0]].isNull() | columns[positions[-1]].isNull()
        found = renamed.where(missing).select(F.input_file_name(), *columns[:1]).first()
        return str(found[0]).removeprefix("file:") if found and found[0] else name

    from_files = kind in ("parquet", "orc", "json")
    scan = Scan(renamed.select(*selected), decode_columns)
    description = described if name.endswith(kind) else f"{kind}, {described}"
    return Source(name, description, [scan], id_type, file_named=file_named if from_files else None)


def scan_ids(ids: DataFrame) -> Scan:
    """For a frame with one column of vertices."""
    return Scan(ids.toDF("src"), decode_columns)


def decode_columns(batches: Batches) -> Iterator[Rows]:
    """Takes batches of `src`, and perhaps `dst`, `two_way` and JSON's unparsed lines."""
    for batch in at_least(ROWS_PER_BATCH, batches):
        names = batch.schema.names
        ends = [name for name in ("src", "dst") if name in names]
        good = pc.and_(pc.is_valid(batch.column("src")), pc.is_valid(batch.column(ends[-1])))
        if _UNPARSED in names:
            good = pc.and_(good, pc.is_null(batch.column(_UNPARSED)))
        fault = None
        if good.false_count:
            row = batch.filter(pc.invert(good)).slice(0, 1).to_pylist()[0]
            unparsed = row.get(_UNPARSED)
            example = (
                repr(unparsed[:120])
                if unparsed
                else " -> ".join("null" if row[end] is None else repr(row[end]) for end in ends)
            )
            fault = Fault(good.false_count, "it is not valid JSON" if unparsed else "an id is null", example, 0)
            batch = batch.filter(good)
        two_way = (
            batch.column("two_way").fill_null(False).to_numpy(zero_copy_only=False) if "two_way" in names else None
        )
        yield Rows(_plain(batch.column("src")), _plain(batch.column("dst")) if "dst" in names else None, two_way, fault)


def _plain(ids: pa.Array) -> pa.Array:
    return ids if pa.types.is_integer(ids.type) else ids.cast(pa.large_string())
