"""Gather what the HTML report shows."""

import pyarrow as pa

from dcore_spark.backends.base import LazyTable
from dcore_spark.common.sides import SIDES, Sides
from dcore_spark.questions.cores import rows_on
from dcore_spark.questions.leaning import count_depths, leaning_most
from dcore_spark.questions.ranking import first_by
from dcore_spark.questions.runner import Question
from dcore_spark.read.vertex_names import VertexNames
from dcore_spark.report import bipartite_page, page
from dcore_spark.report.leaning_section import ROLES
from dcore_spark.run.result import BackendResult


def report_html(names: VertexNames | None) -> Question[str]:
    def named(table: LazyTable) -> pa.Table:
        return names.add_name_column(table.to_arrow()) if names else table.to_arrow()

    def question(result: BackendResult) -> str:
        def first(measures: list[str], count: int, side: str | None = None) -> pa.Table:
            return named(first_by(list(dict.fromkeys([*measures, "cores"])), count, rows_on(side, result.table)))

        if sides := Sides.of(result.summary):
            counts = bipartite_page.vertices_to_hold(result.summary)
            listings = [
                bipartite_page.SideListing(
                    deepest=first(["r_max"], count, side),
                    busiest=first([bipartite_page.DEGREES[side], "r_max"], page.VERTICES_RANKED, side),
                )
                for side, count in zip(SIDES, counts, strict=True)
            ]
            return bipartite_page.report_page(result.summary, sides, result.core_sizes(), listings)
        contents = page.ReportContents(
            result.summary,
            result.core_sizes(),
            deepest=first([], page.MAX_VERTICES_IN_PAGE),
            depth_counts=count_depths(result.table),
            leaders={role: named(leaning_most(role, page.VERTICES_RANKED, result.table)) for role in ROLES},
        )
        return page.report_page(contents)

    return question
