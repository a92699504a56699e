"""Compare the bipartite sweep with BiCore, of the branch `bicore-index` of ClaireBookworm/gbbs."""

import re
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from dcore_spark.api.functions import decompose
from dcore_spark.bench.comparisons import PEER_THREADS, ratio, write_text
from dcore_spark.bench.runner import DCORE, BenchmarkRunner, Record
from dcore_spark.common.array_type import Array
from dcore_spark.errors import DCoreError, InputError
from dcore_spark.kernels.adjacency.csr import group
from dcore_spark.kernels.bipartite.algorithm import BipartiteGraph, split_sides, sweep_bipartite


def bicore(runner: BenchmarkRunner, graph: str) -> Iterator[Record]:
    """Compare the compute time from adjacency lists in memory with BiCore's own figure, and whole processes.

    BiCore reads only adjacency lists of numbered vertices. `dcore` is timed on those, and on the graph as given.
    """
    if runner.peer is None:
        raise InputError("The bicore experiment needs --peer: the path of a binary of GBBS's BiCore.")
    given = runner.edges(graph) if graph.startswith("rmat:") else Path(graph)
    src, dst = _numbered_edges(given)
    numbered = write_text(pa.table([src, dst], ["src", "dst"]), runner.scratch / "numbered.tsv", "\t")
    size = int(dst.max()) + 1
    lists = split_sides(group([(src.copy(), dst.copy())], size, size), PEER_THREADS)
    peer_file = write_adjacency_graph(lists, runner.scratch / "peer.adj")
    peer = ("env", f"NUM_THREADS={PEER_THREADS}", runner.peer, "-s", "-rounds", 1, "-bi", src.max(), peer_file)
    depth = int(sweep_bipartite(lists, PEER_THREADS).pairs.min(axis=1).max())

    def our_process(file: Path) -> float:
        shutil.rmtree(runner.result, ignore_errors=True)
        return runner.time_command(*DCORE, "--input", file, "--bipartite", "--output", runner.result).seconds

    rounds = []
    for _ in range(runner.repeats):
        started = time.perf_counter()
        sweep_bipartite(lists, PEER_THREADS)
        compute, run = time.perf_counter() - started, runner.time_command(*peer)
        if f"delta {depth} " not in run.output:
            raise DCoreError(f"BiCore does not find the ({depth},{depth})-core to be the deepest in {graph}.")
        their_compute = float(re.findall(r"Running Time: (\S+)", run.output)[-1])
        rounds.append((compute, their_compute, our_process(numbered), our_process(given), run.seconds))
    ours, theirs, on_numbers, as_given, their_whole = map(list, zip(*rounds, strict=True))
    yield ratio("sweep / BiCore, compute only", ours, theirs)
    yield ratio("dcore / BiCore, whole process on text of the same numbers", on_numbers, their_whole)
    yield ratio("dcore on the graph as given / BiCore, whole process", as_given, their_whole)


def _numbered_edges(graph: Path) -> tuple[Array, Array]:
    """Return the distinct edges, with the sources numbered from 0 and the targets after them."""
    edges = decompose(graph, bipartite=True, backend="local", progress=False).subgraph_table(0, 0).combine_chunks()
    src, dst = (ends.chunk(0).dictionary_encode().indices.to_numpy().astype(np.uint32) for ends in edges.columns)
    return src, dst + src.max() + np.uint32(1)


def write_adjacency_graph(graph: BipartiteGraph, file: Path) -> Path:
    """Write GBBS's text format: the counts of vertices and of edge ends, where each list starts, and the lists."""
    by_source, by_target, _ = graph
    sources, edges = len(by_source.indptr) - 1, len(by_source.indices)
    starts = np.concatenate([by_source.indptr[:-1], by_target.indptr[:-1] + np.uint64(edges)])
    numbers = np.concatenate([starts, by_source.indices + np.uint32(sources), by_target.indices])
    return write_text(pa.table([numbers], ["number"]), file, " ", f"AdjacencyGraph\n{len(starts)}\n{2 * edges}\n")
