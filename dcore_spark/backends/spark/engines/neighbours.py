"""The setup of the engines that work a vertex at a time: each vertex's lists of neighbours."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.backends.spark.engines.base import Facts, Setup, SuperstepEngine
from dcore_spark.backends.spark.io.edge_frames import edge_digest, rows_of
from dcore_spark.backends.spark.session import settings

_BOTH_ENDS = "array(struct(src id, null tail, dst head), struct(dst id, src tail, null head))"


def build_neighbours(engine: SuperstepEngine) -> Setup:
    with settings.overridden(engine.workspace.spark, settings.ROW_BY_ROW):
        neighbours = engine.workspace.materialize(_neighbour_lists(rows_of(engine.graph), engine.plan.partitions))
    edges = neighbours.selectExpr("id src", "explode(outs) dst")
    return Setup({"neighbours": neighbours}, Facts(edge_set=edge_digest(edges)))


def _neighbour_lists(rows: DataFrame, partitions: int) -> DataFrame:
    """(id, ins, outs) for every vertex, partitioned by id."""
    # A listed vertex is an edge with no dst. `collect_set` drops those nulls, and repeated edges.
    ends = rows.selectExpr(f"inline({_BOTH_ENDS})").where("id is not null")
    return (
        ends.repartition(partitions, "id")
        .groupBy("id")
        .agg(F.collect_set("tail").alias("ins"), F.collect_set("head").alias("outs"))
    )
