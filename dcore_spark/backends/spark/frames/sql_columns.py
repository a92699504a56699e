"""Spark expressions that convert ids, and that derive a result's columns from its skylines."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import StringType

from dcore_spark.common.arrow.id_types import BINARY, IdType
from dcore_spark.common.sides import SOURCE, TARGET
from dcore_spark.graph.tagged_ids import PREFIXES

# A corner gives its l to every k after the corner before it.
_ANCHORED_SQL = """flatten(transform(skyline, (corner, i) ->
    transform(sequence(coalesce(get(skyline, i - 1).k + 1, 0), corner.k), k -> named_struct('k', k, 'l', corner.l))))"""


def to_encoded_type(ids: Column, id_type: IdType) -> Column:
    """Cast ids to the long or string in which the engines carry them."""
    return F.hex(ids) if id_type == BINARY else ids.cast("long" if id_type.is_integer else "string")


def from_encoded_type(ids: Column, id_type: IdType) -> Column:
    """Cast encoded ids back to the type that they had in the input."""
    return F.unhex(ids) if id_type == BINARY else ids.cast(id_type.name)


def decode_key(frame: DataFrame, column: str, id_type: IdType, *, bipartite: bool) -> list[Column]:
    """Turn a column of the engines' ids into a result's `id` or, if they are tagged, its `side` and `id`."""
    ids = F.col(column)
    if not bipartite:
        return [from_encoded_type(ids, id_type).alias("id")]
    if isinstance(frame.schema[column].dataType, StringType):
        is_target, ids = ids.startswith(PREFIXES[True]), F.expr(f"substring({column}, 2)")
    else:
        is_target, ids = ids.bitwiseAND(1) == 1, F.shiftright(ids, 1)
    return [F.when(is_target, TARGET).otherwise(SOURCE).alias("side"), from_encoded_type(ids, id_type).alias("id")]


def select_coreness(rows: DataFrame, id_type: IdType, *, anchored: bool, bipartite: bool) -> DataFrame:
    """Turn an engine's rows into the columns of `store.schema.result_schema`."""
    coreness = rows.where("id is not null").select(
        *decode_key(rows, "id", id_type, bipartite=bipartite),
        "skyline",
        F.expr("element_at(skyline, -1).k").alias("k_max"),
        F.expr("skyline[0].l").alias("l_max"),
    )
    return coreness.withColumn("anchored", F.expr(_ANCHORED_SQL)) if anchored else coreness
