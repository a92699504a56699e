"""Which of Arrow's column types Spark has, and what stands in for the others."""

import pyarrow as pa
from pyspark.sql.types import StructType

from dcore_spark.common.arrow.id_types import VOID, IdType, plain_values
from dcore_spark.errors import InputError
from dcore_spark.read.source import ColumnScan


def needs_arrow(scan: ColumnScan) -> bool:
    """Return whether Spark has no reader for the format, or for a column's type, such as pandas' nanoseconds."""
    return scan.format == "feather" or not all(map(_can_spark_read, scan.schema.types))


def _can_spark_read(kind: pa.DataType) -> bool:
    if pa.types.is_nested(kind):
        return not pa.types.is_union(kind) and all(_can_spark_read(kind.field(i).type) for i in range(kind.num_fields))
    if pa.types.is_timestamp(kind):
        return bool(kind.unit != "ns")
    id_type = IdType.of(kind)
    return kind != pa.uuid() and (id_type.can_be_ids or id_type.is_number or id_type == VOID or kind == pa.bool_())


def spark_schema(schema: pa.Schema) -> StructType:
    from pyspark.sql.pandas.types import from_arrow_type

    columns = StructType()
    for field in schema:
        columns.add(field.name, from_arrow_type(spark_type(field.type), prefer_timestamp_ntz=True))
    return columns


def spark_type(kind: pa.DataType) -> pa.DataType:
    """Return the type in which Spark holds such values."""
    if pa.types.is_dictionary(kind):
        return spark_type(kind.value_type)
    if pa.types.is_map(kind):
        return pa.map_(spark_type(kind.key_type), spark_type(kind.item_type))
    if pa.types.is_struct(kind):
        return pa.struct((field.name, spark_type(field.type)) for field in kind)
    if pa.types.is_nested(kind):
        return pa.list_(spark_type(kind.value_type))
    if pa.types.is_timestamp(kind):
        return pa.timestamp("us", kind.tz and "UTC")
    if pa.types.is_duration(kind):
        return pa.duration("us")
    if pa.types.is_floating(kind) or kind == pa.bool_():
        return pa.float32() if kind == pa.float16() else kind
    id_type = IdType.of(kind)
    return id_type.arrow if id_type.can_be_ids else pa.int32() if id_type == VOID else pa.string()


def for_spark_exactly(column: pa.Array) -> pa.Array:
    """Cast a column to `spark_type`, or raise if that would change a value."""
    try:
        return plain_values(column).cast(spark_type(column.type))
    except pa.ArrowException as error:
        raise InputError(
            f"Spark has no type that holds a column of {column.type} values exactly ({error}). "
            "Use --backend local, or save the column in another type."
        ) from None
