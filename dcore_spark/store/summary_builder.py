"""Put a result's summary together."""

from typing import NamedTuple, cast

from dcore_spark.common.options import ReadOptions
from dcore_spark.common.sides import SIDES, Sides
from dcore_spark.common.summary import FrontierEntry, InputCounts, Reading, Summary
from dcore_spark.graph.core_sizes import CoreSizes
from dcore_spark.graph.digest import EdgeDigest
from dcore_spark.graph.input_stats import InputStats
from dcore_spark.read.source import Source
from dcore_spark.store.marker import BIPARTITE_FORMAT_VERSION, FORMAT_VERSION
from dcore_spark.version import __version__


class RunInfo(NamedTuple):
    """How a decomposition was run, as far as its summary records that."""

    backend: str
    algo: str
    mode: str | None
    undirected: bool | None
    self_loops_kept: bool
    sides: Sides | None
    reading: Reading


def reading_of(source: Source, options: ReadOptions, rows_left_out: int | None) -> Reading:
    return Reading(
        input=source.name,
        description=source.description,
        where=list(options.where),
        split=options.split,
        rows_left_out=rows_left_out,
    )


def build_summary(
    run: RunInfo, stats: InputStats, edge_digest: EdgeDigest, core_sizes: CoreSizes, warnings: list[str], seconds: float
) -> Summary:
    """Return the keys that every engine shares. The caller adds the `EngineDetails`."""
    summary = Summary(
        format_version=FORMAT_VERSION,
        dcore_spark_version=__version__,
        backend=run.backend,
        algo=run.algo,
        mode=run.mode,
        vertices=core_sizes.vertices,
        edges=edge_digest.edges,
        edge_digest=edge_digest.digest,
        k_max=int(core_sizes.k.max(initial=0)),
        l_max=int(core_sizes.l.max(initial=0)),
        frontier=[FrontierEntry(k=k, l=l, vertices=count) for k, l, count in core_sizes.frontier()],
        input=InputCounts(
            rows=stats.rows,
            bad_rows=stats.bad_rows,
            undirected_rows=stats.two_way_rows,
            undirected=run.undirected,
            self_loops=stats.self_loops,
            self_loops_kept=run.self_loops_kept,
            repeated_edges=stats.arcs - edge_digest.edges,
        ),
        reading=run.reading,
        warnings=warnings,
        supersteps=[],
        seconds=round(seconds, 3),
    )
    if run.sides is not None:
        summary["format_version"], summary["sides"] = BIPARTITE_FORMAT_VERSION, run.sides._asdict()
        summary["sources"], summary["targets"] = (core_sizes.of_side(side).vertices for side in SIDES)
        summary["frontier"] = [cast(FrontierEntry, core._asdict()) for core in core_sizes.bipartite_frontier()]
    return summary
