"""Put a result's summary together."""

from typing import NamedTuple

from dcore_spark.graph.hashes import EdgeSet
from dcore_spark.graph.survey import Survey
from dcore_spark.query.matrix import Corners
from dcore_spark.store.marker import FORMAT_VERSION
from dcore_spark.summary import CoreSize, InputCounts, Summary
from dcore_spark.version import __version__


class Run(NamedTuple):
    backend: str
    algo: str
    mode: str | None
    undirected: bool | None
    self_loops_kept: bool


def summary_of(
    run: Run, survey: Survey, edge_set: EdgeSet, corners: Corners, warnings: list[str], seconds: float
) -> Summary:
    return Summary(
        format_version=FORMAT_VERSION,
        dcore_spark_version=__version__,
        backend=run.backend,
        algo=run.algo,
        mode=run.mode,
        vertices=corners.vertices,
        edges=edge_set.edges,
        edge_digest=edge_set.digest,
        k_max=int(corners.k.max(initial=0)),
        l_max=int(corners.l.max(initial=0)),
        frontier=[CoreSize(k=k, l=l, vertices=count) for k, l, count in corners.frontier()],
        input=InputCounts(
            rows=survey.rows,
            bad_rows=survey.bad_rows,
            undirected_rows=survey.two_way_rows,
            undirected=run.undirected,
            self_loops=survey.self_loops,
            self_loops_kept=run.self_loops_kept,
            repeated_edges=survey.arcs - edge_set.edges,
        ),
        warnings=warnings,
        supersteps=[],
        seconds=round(seconds, 3),
    )
