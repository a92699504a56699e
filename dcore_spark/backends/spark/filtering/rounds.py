"""Find a core of a graph that is too large for one task, in rounds on DataFrames.

A round removes every vertex that falls short. A path would lose only its ends that way, so each round also sends one
task the *fragile* vertices: those of the lowest degrees, as many as fit with all their arcs. The task peels them to the
end, with their other neighbours pinned. Whatever falls even so is outside the core. Once all are fragile, it is done.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F

from dcore_spark.backends.spark.filtering.packed_arcs import arcs_in
from dcore_spark.backends.spark.frames.arrow_tasks import map_large_rows, map_partitions
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.session import settings
from dcore_spark.common.arrow.batches import ROWS_PER_BATCH, Batches, coalesce_batches
from dcore_spark.common.arrow.buffers import filter_by_mask, for_spark, from_numpy, to_numpy
from dcore_spark.common.filter_options import WEIGHT_DIGITS
from dcore_spark.filtering.arc_graph import ArcGraph, PeelRule
from dcore_spark.filtering.arcs import Arcs
from dcore_spark.filtering.outcome import Outcome, TableSize
from dcore_spark.filtering.suggestions import nearest_thresholds
from dcore_spark.kernels.one_core import BASE

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Rounds:
    rule: PeelRule
    workspace: Workspace
    id_ddl: str
    fits: Callable[[int, int], bool]
    """Tells whether one task can take so many weighted arcs, and so many vertices."""

    def find_core(self, packed_arcs: DataFrame) -> tuple[DataFrame, Outcome]:
        """Return a materialized frame of the core's ids."""
        options, arcs = self.rule.options, self._distinct_arcs(packed_arcs)
        core = self._peel(arcs, options.k, options.l)
        vertices = self.workspace.materialize(core.selectExpr("stack(2, src, dst) id").distinct())
        before, after = map(_size_of, (arcs, core))

        def rows_in(k: Decimal, l: Decimal) -> int:
            log.info("Nothing is left. Trying --k %s --l %s", f"{k:f}", f"{l:f}")
            rows = _size_of(lower_core := self._peel(arcs, k, l)).rows
            self._release(lower_core, arcs)
            return rows

        suggestions = [] if after.rows else nearest_thresholds(options, rows_in, each_alone=False)
        return vertices, Outcome(before, after, suggestions)

    def _distinct_arcs(self, packed_arcs: DataFrame) -> DataFrame:
        """Materialize (src, dst, rows, weight), where `weight` is what the pair counts for, in units."""
        schema = f"src {self.id_ddl}, dst {self.id_ddl}, is_row boolean, high long, low long"
        arcs = map_large_rows(packed_arcs.select("edge_batch"), _unpack, schema)
        weight = "1L" if self.rule.counts_distinct_neighbours else "count(*)"
        if self.rule.options.weight is not None:
            weight = f"least(sum(cast(high as decimal(10, 0)) * {BASE}BD + low), {10**WEIGHT_DIGITS}BD)"
        weight = weight if self.rule.keep_loops else f"if(src = dst, 0, {weight})"
        merged = arcs.groupBy("src", "dst").agg(F.expr("count_if(is_row) rows"), F.expr(f"{weight} weight"))
        with settings.overridden(self.workspace.spark, settings.ROW_BY_ROW):
            return self.workspace.materialize(merged)

    def _peel(self, all_arcs: DataFrame, k: Decimal, l: Decimal) -> DataFrame:
        """Return the materialized arcs of the core."""
        arcs, is_done = all_arcs, False
        while not is_done:
            vertices, groups = self.workspace.materialize_and_collect(self._vertices_of(arcs, k, l), _count_by_rank)
            fragile_ranks = self._fragile_ranks(groups)
            falling = sum(group.falling for group in groups)
            log.info(
                "%s vertices are left, and %s of them fall short",
                f"{sum(g.vertices for g in groups):,}",
                f"{falling:,}",
            )
            is_done = not falling or len(fragile_ranks) == len(groups)
            if falling:
                fallen = vertices.where("falls").select("id")
                if fragile_ranks:
                    fragile = vertices.where(F.col("rank") <= fragile_ranks[-1]).select("id")
                    fallen = fallen.union(self._fallen_among(fragile, arcs, k, l))
                arcs = self._without(fallen, arcs, all_arcs)
            self.workspace.release(vertices)
        return arcs

    def _vertices_of(self, arcs: DataFrame, k: Decimal, l: Decimal) -> DataFrame:
        """Return (id, falls, degree, rank). Each rank has twice the degree of the one before."""
        ends = arcs.selectExpr("stack(2, dst, true, src, false) as (id, is_in)", "weight")
        sums = ("sum(if(is_in, weight, null)) ins", "sum(if(is_in, null, weight)) outs", "count(*) degree")
        least_in, least_out = (f"{self.rule.options.in_units(threshold)}BD" for threshold in (k, l))
        falls = f"coalesce(ins, 0) < {least_in} or coalesce(outs, 0) < {least_out}"
        if self.rule.bipartite:
            falls = f"coalesce(ins < {least_in}, outs < {least_out})"
        vertices = ends.groupBy("id").agg(*map(F.expr, sums))
        return vertices.selectExpr("id", f"{falls} falls", "degree", "int(ceil(log2(degree))) rank")

    def _fragile_ranks(self, groups: list[Row]) -> list[int]:
        ranks, ends, vertices = [], 0, 0
        if self.fits(sum(group.ends for group in groups) // 2, sum(group.vertices for group in groups)):
            return sorted(group.rank for group in groups)
        for group in sorted(groups, key=lambda group: group.rank):
            ends, vertices = ends + group.ends, vertices + group.vertices
            if not self.fits(ends, vertices + ends):  # Each arc may lead to a pinned vertex of its own.
                break
            ranks.append(group.rank)
        return ranks

    def _fallen_among(self, fragile: DataFrame, arcs: DataFrame, k: Decimal, l: Decimal) -> DataFrame:
        for end in ("src", "dst"):
            arcs = arcs.join(fragile.selectExpr(f"id {end}", f"true is_{end}_fragile"), end, "left")
        ends = ("src", "dst", "is_src_fragile", "is_dst_fragile")
        weight = (f"bigint(weight div {BASE}) high", f"bigint(weight % {BASE}) low")
        nearby = arcs.where("is_src_fragile or is_dst_fragile").selectExpr(*ends, *weight)
        # Repeats and self-loops are in the weights by now.
        rule = PeelRule(replace(self.rule.options, count_rows=True), self.rule.bipartite, keep_loops=True)
        task = partial(_peel_fragile, rule=rule, k=k, l=l, text_ids=self.id_ddl == "string")
        return map_partitions(nearby.repartition(1), task, f"id {self.id_ddl}")

    def _without(self, fallen: DataFrame, arcs: DataFrame, all_arcs: DataFrame) -> DataFrame:
        fallen = self.workspace.materialize(fallen)
        rest = self.workspace.materialize(
            arcs.join(fallen.toDF("src"), "src", "anti").join(fallen.toDF("dst"), "dst", "anti")
        )
        self.workspace.release(fallen)
        self._release(arcs, all_arcs)
        return rest

    def _release(self, arcs: DataFrame, all_arcs: DataFrame) -> None:
        if arcs is not all_arcs:
            self.workspace.release(arcs)


def _count_by_rank(vertices: DataFrame) -> DataFrame:
    return vertices.groupBy("rank").agg(
        *map(F.expr, ("count(*) vertices", "sum(degree) ends", "count_if(falls) falling"))
    )


def _size_of(arcs: DataFrame) -> TableSize:
    ends = arcs.where("rows > 0").selectExpr("stack(2, src, rows, dst, 0L) as (id, rows)")
    vertices = ends.groupBy("id").agg(F.expr("sum(rows) rows"), F.expr("min(rows) = 0 is_target"))
    [size] = vertices.selectExpr(
        "coalesce(sum(rows), 0)", "count(*)", "count_if(rows > 0)", "count_if(is_target)"
    ).collect()
    return TableSize(*size)


def _unpack(batches: Batches) -> Batches:
    for src, dst, weights, rows in arcs_in(batches):
        limbs = weights.T if len(weights) else np.zeros((2, len(src)), np.int64)
        columns = [for_spark(src), for_spark(dst), *map(from_numpy, (np.arange(len(src)) < rows, *limbs))]
        yield pa.record_batch(columns, ["src", "dst", "is_row", "high", "low"])


def _peel_fragile(batches: Batches, *, rule: PeelRule, k: Decimal, l: Decimal, text_ids: bool) -> Batches:
    graph, pinned = ArcGraph(rule), [np.empty(0, np.uint32)]
    for batch in coalesce_batches(ROWS_PER_BATCH, batches):
        weights = np.stack([to_numpy(batch["high"]), to_numpy(batch["low"])], axis=1)
        graph.add(Arcs(batch["src"], batch["dst"], weights, 0))
        for end in ("src", "dst"):
            pinned.append(graph.numbering.number(filter_by_mask(batch[end], ~to_numpy(batch[f"is_{end}_fragile"]))))
    fallen = graph.ids_of(~graph.peel(k, l, np.concatenate(pinned)), text_ids=text_ids)
    for first in range(0, len(fallen), ROWS_PER_BATCH):
        yield pa.record_batch([for_spark(fallen[first : first + ROWS_PER_BATCH])], ["id"])
