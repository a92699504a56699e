"""The columns of a result, the same for every engine."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import DataType

from dcore_spark.read.id_types import restored

# A corner gives its l to every k after the corner before it.
ANCHORED = """flatten(transform(skyline, (corner, i) ->
    transform(sequence(coalesce(get(skyline, i - 1).k + 1, 0), corner.k), k -> named_struct('k', k, 'l', corner.l))))"""


def coreness_from(rows: DataFrame, id_type: DataType, *, anchored: bool) -> DataFrame:
    coreness = rows.where("id is not null").select(
        restored(F.col("id"), id_type).alias("id"),
        "skyline",
        F.expr("element_at(skyline, -1).k").alias("k_max"),
        F.expr("skyline[0].l").alias("l_max"),
    )
    return coreness.withColumn("anchored", F.expr(ANCHORED)) if anchored else coreness
