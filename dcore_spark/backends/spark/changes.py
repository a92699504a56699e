"""The difference between two results, as a join."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from dcore_spark.backends.spark.frames.sql_columns import PAIRS_DDL
from dcore_spark.backends.spark.io.input_tables import id_type_of
from dcore_spark.common.arrow.id_types import BINARY, STRING, IdType
from dcore_spark.questions.diff import ENTERED, FELL, GONE, LEFT, NEW, ROSE, SHIFTED


def core_changes(before: DataFrame, after: DataFrame, id_type: IdType) -> DataFrame:
    """From the ids of a core."""
    both = _joined(before, after, id_type, F.lit(True)).where("before is null or after is null")
    return both.select("id", F.when(F.col("after"), ENTERED).otherwise(LEFT).alias("change")).orderBy("id")


def skyline_changes(before: DataFrame, after: DataFrame, id_type: IdType) -> DataFrame:
    both = _joined(before, after, id_type, F.col("skyline")).where("not before <=> after")
    change = (
        F.when(F.col("before").isNull(), NEW)
        .when(F.col("after").isNull(), GONE)
        .when(_covers("after", "before"), ROSE)
        .when(_covers("before", "after"), FELL)
        .otherwise(SHIFTED)
    )
    skylines = (F.coalesce(side, F.array().cast(PAIRS_DDL)).alias(side) for side in ("before", "after"))
    return both.select("id", change.alias("change"), *skylines).orderBy("id")


def _joined(before: DataFrame, after: DataFrame, id_type: IdType, value: Column) -> DataFrame:
    def side(frame: DataFrame, name: str) -> DataFrame:
        is_hex = id_type == STRING and id_type_of(frame.schema["id"].dataType) == BINARY
        ids = F.lower(F.hex("id")) if is_hex else F.col("id").cast(id_type.name)
        return frame.select(ids.alias("id"), value.alias(name))

    return side(before, "before").join(side(after, "after"), "id", "full")


def _covers(upper: str, lower: str) -> Column:
    return F.expr(f"forall({lower}, p -> exists({upper}, q -> q.k >= p.k and q.l >= p.l))")
