"""Gather what the HTML report shows."""

import pyarrow as pa

from dcore_spark.questions.ranking import first_by
from dcore_spark.questions.runner import Question
from dcore_spark.read.vertex_names import VertexNames
from dcore_spark.report import page
from dcore_spark.run.result import BackendResult


def report_contents(names: VertexNames | None) -> Question[page.Contents]:
    def question(result: BackendResult) -> page.Contents:
        def first(by: str, count: int) -> pa.Table:
            rows = first_by(list(dict.fromkeys([by, "cores"])), count, result.table).to_arrow()
            return names.beside_ids(rows) if names else rows

        deepest = first("cores", page.MOST_VERTICES_HELD)
        rankings = {by: first(by, page.VERTICES_RANKED) for by in page.TITLES if by != "cores"}
        rankings["cores"] = deepest[: page.VERTICES_RANKED]
        return page.Contents(result.summary, result.core_sizes(), deepest, rankings)

    return question
