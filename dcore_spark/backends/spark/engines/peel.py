"""The paper's baseline, which is distributed peeling, with the driver as coordinator.

For each k in turn, a superstep removes every vertex with fewer than k in-neighbours or at most l out-neighbours
left, and notifies its neighbours. The coordinator raises l when there is none to remove, and k when none is left.
"""

from typing import TypedDict, cast

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.backends.spark.engines.base import Setup, State, Superstep, SuperstepEngine
from dcore_spark.backends.spark.engines.neighbours import build_neighbours
from dcore_spark.common.arrow.pairs import PAIRS_DDL

_OUTSIDE_THE_CORE = -1
"""The value of l while the vertices outside the (k,0)-core are being removed."""


class _Cursor(TypedDict):
    k: int
    l: int
    opening: bool
    """Whether the next superstep is the first for this k."""


class PeelEngine(SuperstepEngine):
    def build(self) -> Setup:
        return build_neighbours(self)

    def step(self, setup: Setup, state: State | None, number: int) -> Superstep:
        neighbours = setup.frames["neighbours"]
        cursor = cast(_Cursor, state.cursor) if state else _Cursor(k=0, l=_OUTSIDE_THE_CORE, opening=True)
        k, l = cursor["k"], cursor["l"]
        vertices = state.frame if state else _initial_state(neighbours)
        if cursor["opening"]:
            vertices = vertices.withColumns(
                {"alive": F.size("pairs") == k, "ins": F.col("core_ins"), "outs": F.col("core_outs")}
            )
        vertices = vertices.withColumn("falls", F.expr(f"alive and (ins < {k} or outs <= {l})"))

        falling = neighbours.join(vertices.where("falls").select("id").hint("shuffle_hash"), "id")
        losses = falling.selectExpr("posexplode(array(outs, ins))").selectExpr("explode(col) id", "pos")
        # This is a union, since a join of the state with itself would square its size estimate in every superstep.
        updated = (
            vertices.select("id", F.struct(*vertices.drop("id").columns).alias("state"))
            .unionByName(losses, allowMissingColumns=True)
            .groupBy("id")
            .agg(
                *map(
                    F.expr,
                    ("any_value(state, true) state", "count_if(pos = 0) lost_ins", "count_if(pos = 1) lost_outs"),
                )
            )
            .select("id", "state.*", "lost_ins", "lost_outs")
        )
        core = ("ins - lost_ins", "outs - lost_outs") if l == _OUTSIDE_THE_CORE else ("core_ins", "core_outs")
        updated = updated.selectExpr(
            "id",
            f"if(falls and {l} >= 0, array_append(pairs, named_struct('k', {k}, 'l', {l})), pairs) pairs",
            f"if(falls and {l} >= 0, {number}, settled) settled",
            "alive and not falls as alive",
            "ins - lost_ins ins",
            "outs - lost_outs outs",
            f"{core[0]} core_ins",
            f"{core[1]} core_outs",
            "falls",
            "lost_ins + lost_outs heard",  # This is the number of messages received.
        )
        aggregates = (
            "count_if(falls) active",
            "sum(heard) messages",
            "min(if(alive, ins, null)) ins",
            "min(if(alive, outs, null)) outs",
        )
        frame, [totals] = self.workspace.materialize_and_collect(updated, lambda rows: rows.selectExpr(*aggregates))

        next_cursor: _Cursor | None
        if totals.ins is None:
            next_cursor = None if l == _OUTSIDE_THE_CORE else {"k": k + 1, "l": _OUTSIDE_THE_CORE, "opening": True}
        else:
            next_cursor = {"k": k, "l": l if totals.ins < k else max(l, totals.outs), "opening": False}
        return Superstep(State(frame, next_cursor), f"k={k}", totals.active, totals.messages)


def _initial_state(neighbours: DataFrame) -> DataFrame:
    """Return each vertex with no pairs yet.

    `core_ins` and `core_outs` are its degrees in the latest (k,0)-core, from which the next k starts.
    """
    return neighbours.selectExpr(
        "id",
        f"cast(array() as {PAIRS_DDL}) pairs",
        "0 settled",
        "bigint(size(ins)) core_ins",
        "bigint(size(outs)) core_outs",
    )
