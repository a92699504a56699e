"""Gather what the HTML report shows."""

import pyarrow as pa

from dcore_spark.questions.ranking import first_by
from dcore_spark.questions.runner import Question
from dcore_spark.read.vertex_names import VertexNames
from dcore_spark.report import page
from dcore_spark.run.result import BackendResult


def report_contents(names: VertexNames | None) -> Question[page.ReportContents]:
    def question(result: BackendResult) -> page.ReportContents:
        def first(by: str, count: int) -> pa.Table:
            rows = first_by(list(dict.fromkeys([by, "cores"])), count, result.table).to_arrow()
            return names.add_name_column(rows) if names else rows

        deepest = first("cores", page.MAX_VERTICES_IN_PAGE)
        rankings = {by: first(by, page.VERTICES_RANKED) for by in page.TITLES if by != "cores"}
        rankings["cores"] = deepest[: page.VERTICES_RANKED]
        return page.ReportContents(result.summary, result.core_sizes(), deepest, rankings)

    return question
