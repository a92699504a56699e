"""Ids and pairs as Spark columns."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from dcore_spark.common.arrow.id_types import BINARY, IdType

# A corner gives its l to every k after the corner before it.
_ANCHORED = """flatten(transform(skyline, (corner, i) ->
    transform(sequence(coalesce(get(skyline, i - 1).k + 1, 0), corner.k), k -> named_struct('k', k, 'l', corner.l))))"""


def carried(ids: Column, id_type: IdType) -> Column:
    return F.hex(ids) if id_type == BINARY else ids.cast("long" if id_type.is_integer else "string")


def restored(ids: Column, id_type: IdType) -> Column:
    return F.unhex(ids) if id_type == BINARY else ids.cast(id_type.name)


def coreness_from(rows: DataFrame, id_type: IdType, *, anchored: bool) -> DataFrame:
    coreness = rows.where("id is not null").select(
        restored(F.col("id"), id_type).alias("id"),
        "skyline",
        F.expr("element_at(skyline, -1).k").alias("k_max"),
        F.expr("skyline[0].l").alias("l_max"),
    )
    return coreness.withColumn("anchored", F.expr(_ANCHORED)) if anchored else coreness
