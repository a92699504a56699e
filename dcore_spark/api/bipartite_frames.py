"""The Spark DataFrames of a bipartite result, as they come from users and as they go to GraphFrames."""

from typing import TYPE_CHECKING

from dcore_spark.common.arrow.id_types import BINARY, IdType
from dcore_spark.common.sides import SOURCE, TARGET, Sides
from dcore_spark.common.summary import Summary
from dcore_spark.errors import InputError

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def with_side_first(coreness: "DataFrame", summary: Summary) -> "DataFrame":
    """Check a user's frame against its summary. Questions know a bipartite result by its first column."""
    if Sides.of(summary) is None:
        if coreness.columns[:1] == ["side"]:
            raise InputError("The frame starts with `side`, but the summary is not bipartite. Give the frame's own.")
        return coreness
    if "side" not in coreness.columns:
        raise InputError("The summary is bipartite, but the frame has no column `side`. Keep that column.")
    return coreness.select("side", *(coreness[f"`{name}`"] for name in coreness.columns if name != "side"))


def with_one_set_of_ids(vertices: "DataFrame", edges: "DataFrame", id_type: IdType) -> tuple["DataFrame", "DataFrame"]:
    """Write each id with its side, as `node_text` does. The vertices keep the id itself as `vertex`."""

    def node(side: str, column: str) -> str:
        text = f"lower(hex({column}))" if id_type == BINARY else f"cast({column} as string)"
        return f"concat({side}, ':', {text})"

    return (
        vertices.withColumnRenamed("id", "vertex").selectExpr(f"{node('side', 'vertex')} as id", "*"),
        edges.selectExpr(f"{node(repr(SOURCE), 'src')} as src", f"{node(repr(TARGET), 'dst')} as dst"),
    )
