"""Run the sweep on a loaded graph. Both back ends do this, in this process or in one task."""

import time
from typing import NamedTuple

import pyarrow as pa

from dcore_spark.graph.hashes import EdgeSet
from dcore_spark.graph.loading import WholeGraph
from dcore_spark.kernels.adjacency import transpose
from dcore_spark.kernels.stages import Stage
from dcore_spark.kernels.staircases import Staircases
from dcore_spark.kernels.sweep import sweep
from dcore_spark.summary import SweepRecord


class Swept(NamedTuple):
    ids: pa.Array
    skylines: Staircases
    edge_set: EdgeSet
    record: SweepRecord


def sweep_graph(graph: WholeGraph, threads: int) -> Swept:
    edge_set = graph.edge_set(threads)
    skylines, record = skylines_of(graph, threads)
    return Swept(graph.ids, skylines, edge_set, record)


def skylines_of(graph: WholeGraph, threads: int) -> tuple[Staircases, SweepRecord]:
    """It overwrites the graph's lists."""
    Stage.REVERSING.announce(len(graph.outs.items))
    ins = transpose(graph.outs, len(graph.ids), threads)
    started = time.perf_counter()
    skylines = sweep(ins, graph.outs, threads)
    return skylines, SweepRecord(threads=threads, compute_seconds=round(time.perf_counter() - started, 4))
