"""Each vertex's lists of in- and out-neighbours, which are the setup of the vertex and the peeling engine."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.backends.spark.engines.base import Setup, SetupMetadata, SuperstepEngine
from dcore_spark.backends.spark.io.edge_frames import edge_digest, edge_rows
from dcore_spark.backends.spark.session import settings

_BOTH_ENDS_SQL = "array(struct(src id, null tail, dst head), struct(dst id, src tail, null head))"


def build_neighbours(engine: SuperstepEngine) -> Setup:
    with settings.overridden(engine.workspace.spark, settings.ROW_BY_ROW):
        neighbours = engine.workspace.materialize(_neighbour_lists(edge_rows(engine.graph), engine.plan.partitions))
    edges = neighbours.selectExpr("id src", "explode(outs) dst")
    metadata = SetupMetadata(edge_set=edge_digest(edges))
    if engine.graph.sides is not None:
        [(metadata["max_degree"],)] = neighbours.selectExpr("max(size(ins) + size(outs))").collect()
    return Setup({"neighbours": neighbours}, metadata)


def _neighbour_lists(rows: DataFrame, partitions: int) -> DataFrame:
    """Return a row (id, ins, outs) for every vertex, partitioned by id."""
    # A vertex that is listed on its own has a null dst. `collect_set` drops those nulls, and repeated edges.
    ends = rows.selectExpr(f"inline({_BOTH_ENDS_SQL})").where("id is not null")
    return (
        ends.repartition(partitions, "id")
        .groupBy("id")
        .agg(F.collect_set("tail").alias("ins"), F.collect_set("head").alias("outs"))
    )
