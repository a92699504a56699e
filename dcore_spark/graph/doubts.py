"""Signs that what was read is not the graph that the user has in mind."""

from collections.abc import Callable

from dcore_spark.columnar.similar_ids import SimilarIds
from dcore_spark.graph.survey import Survey


def warnings_on_edges(survey: Survey, ends_meet: Callable[[], bool]) -> list[str]:
    if not survey.arcs:
        cause = "every row is a self-loop" if survey.self_loops else "no row was read"
        return [f"The graph has no edges: {cause}. Check the input, and the columns that were taken for the ends."]
    if survey.ends_meet or survey.two_way_rows or ends_meet():
        return []
    return [
        "No id is both a source and a target, so every core but (0,0) is empty. If the graph is not bipartite, the "
        "ends were taken from the wrong columns, or their ids are written differently."
    ]


def warnings_on_ids(similar: SimilarIds | None) -> list[str]:
    if similar is None:
        return []
    # Two Unicode forms look the same unless they are escaped.
    first, last = (ascii(one[:80]) for one in (similar.first, similar.last))
    return [
        f"{similar.ids:,} ids differ from another only in letter case, Unicode form or surrounding spaces, such as "
        f"{first} and {last}. They are kept apart. If they are one vertex, write them alike."
    ]
