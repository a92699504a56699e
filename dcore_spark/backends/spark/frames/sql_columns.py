"""Spark expressions that convert ids, and that derive a result's columns from its skylines."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from dcore_spark.common.arrow.id_types import BINARY, IdType

# A corner gives its l to every k after the corner before it.
_ANCHORED_SQL = """flatten(transform(skyline, (corner, i) ->
    transform(sequence(coalesce(get(skyline, i - 1).k + 1, 0), corner.k), k -> named_struct('k', k, 'l', corner.l))))"""


def to_encoded_type(ids: Column, id_type: IdType) -> Column:
    """Cast ids to the long or string in which the engines carry them."""
    return F.hex(ids) if id_type == BINARY else ids.cast("long" if id_type.is_integer else "string")


def from_encoded_type(ids: Column, id_type: IdType) -> Column:
    """Cast encoded ids back to the type that they had in the input."""
    return F.unhex(ids) if id_type == BINARY else ids.cast(id_type.name)


def select_coreness(rows: DataFrame, id_type: IdType, *, anchored: bool) -> DataFrame:
    """Turn an engine's rows into the result's columns: id, skyline, k_max, l_max and, if asked for, anchored."""
    coreness = rows.where("id is not null").select(
        from_encoded_type(F.col("id"), id_type).alias("id"),
        "skyline",
        F.expr("element_at(skyline, -1).k").alias("k_max"),
        F.expr("skyline[0].l").alias("l_max"),
    )
    return coreness.withColumn("anchored", F.expr(_ANCHORED_SQL)) if anchored else coreness
