"""Ratios of medians. The two sides of each take turns in one run, so that the machine's mood cancels out."""

import json
import re
import shutil
import time
from collections.abc import Callable, Iterator
from math import log2
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from dcore_spark.bench.runner import DCORE, DID_NOT_FINISH, Bench, DidNotFinish, Record
from dcore_spark.errors import InputError
from dcore_spark.graph.edge_batches import EdgeBatch
from dcore_spark.graph.loading import load_whole
from dcore_spark.kernels.adjacency.csr import CSR, transpose
from dcore_spark.kernels.sweep.algorithm import sweep
from dcore_spark.plan.estimates import GraphSize, block_memory, sweep_memory
from dcore_spark.plan.resources import IDLE_WORKER

_PEER_THREADS = 2
_SLICES, _ROWS_PER_SLICE = 1000, 10_000
_ON_SPARK, _LOCAL = ("--backend", "spark"), ("--backend", "local")


def peer(bench: Bench, graph: str) -> Iterator[Record]:
    """Compute time from adjacency lists in memory, against Shell-PDC's own figure for the same; and whole processes."""
    if bench.peer is None:
        raise InputError("The peer experiment needs --peer: the path of a binary of GearlessL/PDC.")
    table = pq.read_table(bench.edges(graph)).combine_chunks()
    src, dst = (column.chunk(0) for column in table.columns)
    proper = pc.not_equal(src, dst)
    edge_batch = EdgeBatch(src.filter(proper), dst.filter(proper), src.filter(pc.invert(proper)))
    ids, outs = load_whole([edge_batch], text_ids=pa.types.is_string(src.type))
    ins = transpose(outs, len(ids))
    # The peer gets the same vertex numbers, so both see the same locality.
    tails = np.arange(len(ids)).repeat(outs.lengths())
    file = _write_text(
        pa.table([tails, outs.indices], ["src", "dst"]), bench.scratch / "peer.txt", " ", f"{len(ids)} {len(tails)}\n"
    )

    _sweep_seconds(ins, outs)
    ours, theirs, our_whole, their_whole = [], [], [], []
    our_words = (*DCORE, "--input", file, "--header", "--output", bench.result, "--overwrite")
    for _ in range(bench.repeats):
        ours.append(_sweep_seconds(ins, outs))
        run = bench.timed(bench.peer, "-f", file, "-a", 6, "-t", _PEER_THREADS)
        theirs.append(float(re.findall(r"^running time: ([\d.]+)", run.output, re.MULTILINE)[-1]))
        their_whole.append(run.seconds)
        our_whole.append(bench.timed(*our_words).seconds)
    yield _ratio("sweep / Shell-PDC, compute only", ours, theirs)
    yield _ratio("dcore / Shell-PDC, whole process on the same text file", our_whole, their_whole)


def _sweep_seconds(*sides: CSR) -> float:
    ins, outs = (CSR(side.indptr, side.indices.copy()) for side in sides)  # the sweep overwrites them
    started = time.perf_counter()
    sweep(ins, outs, _PEER_THREADS)
    return time.perf_counter() - started


def job(bench: Bench, graph: str) -> Iterator[Record]:
    edges = bench.edges(graph)
    yield _in_turns(
        bench,
        "default job on Spark / read, distinct, write",
        lambda repeat: _finished(bench, edges, *_ON_SPARK, repeat=repeat)["wall"],
        lambda _: bench.spark_job("baseline", edges, bench.scratch / "baseline").seconds,
    )


def memory(bench: Bench, graph: str) -> Iterator[Record]:
    for flags in (_LOCAL, _ON_SPARK):
        run = _finished(bench, bench.edges(graph), *flags)
        if "sweep" in run:
            size = GraphSize(run["edges"] + run["input"]["repeated_edges"], run["vertices"])
            estimate = IDLE_WORKER + sweep_memory(size, run["sweep"]["threads"])
            peak = _ratio(f"{run['backend']}: peak Python bytes / edges", [run["python_peak"]], [run["edges"]])
            yield peak | {"seconds": run["wall"]} | run["sweep"]
            yield _ratio(f"{run['backend']}: estimate / peak Python bytes", [estimate], [run["python_peak"]])


def blocks(bench: Bench, graph: str) -> Iterator[Record]:
    edges = bench.edges(graph)
    yield _in_turns(
        bench,
        f"SC-B in {bench.blocks} blocks / default job on Spark",
        lambda repeat: _finished(bench, edges, *bench.flags("SC-B"), repeat=repeat)["wall"],
        lambda repeat: _finished(bench, edges, *_ON_SPARK, repeat=repeat)["wall"],
    )


def block_costs(bench: Bench, graph: str) -> Iterator[Record]:
    """One SC-B run: what sizing a cluster needs."""
    timed = bench.spark_job("block_costs", bench.edges(graph), bench.blocks)
    run = json.loads(timed.output)
    yield _ratio("quiet block superstep / empty shuffle and mapInArrow", run.pop("ours"), run.pop("theirs"))
    largest = round(2 * run["edges"] / bench.blocks * run["partition"]["edge_balance"])
    estimate = IDLE_WORKER + block_memory(GraphSize(run["edges"], run["vertices"]), largest, every_k=False)
    yield _ratio("estimate / peak Python bytes", [estimate], [timed.python_peak])
    yield run


def scaling(bench: Bench, graph: str) -> Iterator[Record]:
    """Against the R-MAT graph with a tenth of the ids and of the edges."""
    if not graph.startswith("rmat:"):
        raise InputError("The scaling experiment needs a generated graph, such as rmat:20.")
    large, small = bench.edges(graph), bench.edges(f"rmat:{float(graph.removeprefix('rmat:')) - log2(10)}")
    for name, flags in (("sweep", _ON_SPARK), ("SC-B", bench.flags("SC-B"))):
        runs = [
            [_finished(bench, edges, *flags, repeat=repeat) for edges in (large, small)]
            for repeat in range(bench.repeats)
        ]
        for measure in ("wall", "seconds", "python_peak"):
            yield _ratio(
                f"{name}, ten times the edges: {measure}", *([pair[side][measure] for pair in runs] for side in (0, 1))
            )


def superstep(bench: Bench, graph: str) -> Iterator[Record]:
    times = json.loads(bench.spark_job("superstep", bench.edges(graph)).output)
    yield _ratio("quiet vertex superstep / bare aggregateMessages", times["ours"], times["theirs"])


def flat(bench: Bench, graph: str) -> Iterator[Record]:
    """Brings its own graph, a path."""
    times = json.loads(bench.spark_job("flat").output)
    yield _ratio(f"last 20 of {times['supersteps']} supersteps / supersteps 21-40", times["ours"], times["theirs"])


def reading(bench: Bench, graph: str) -> Iterator[Record]:
    file = _write_text(pq.read_table(bench.edges(graph)), bench.scratch / "edges.txt", "\t")
    times = json.loads(bench.spark_job("reading", file, bench.repeats).output)
    yield _ratio("reading text / Spark's CSV reader", times["ours"], times["theirs"])


def query(bench: Bench, graph: str) -> Iterator[Record]:
    edges = bench.edges(graph)
    _finished(bench, edges, repeat=-1)  # a run of its own, so that the stored result is this graph's
    vertex = pq.read_table(bench.result, columns=["id", "k_max"]).sort_by("k_max")["id"][-1].as_py()
    questions: dict[str, tuple[object, ...]] = {
        "core": ("--k", 2, "--l", 2),
        "top": (),
        "vertex": ("--vertex", vertex),
        "matrix": (),
        "community": ("--vertex", vertex, "--k", 2, "--l", 0, "--input", edges),
        "report": ("--output", bench.scratch / "report.html", "--overwrite"),
    }
    for name, flags in questions.items():
        words = (*DCORE, name, "--result", bench.result, *flags)
        rounds = [[bench.timed(*words, *side).seconds for side in (_LOCAL, _ON_SPARK)] for _ in range(bench.repeats)]
        yield _ratio(f"dcore {name}, local / on Spark", *map(list, zip(*rounds, strict=True)))


def series(bench: Bench, graph: str) -> Iterator[Record]:
    """The graph's first rows, dealt out in turn to the slices."""
    rows = pq.read_table(bench.edges(graph))[: _SLICES * _ROWS_PER_SLICE]
    file, output = bench.scratch / "sliced.parquet", bench.scratch / "sliced"
    pq.write_table(rows.append_column("part", pa.array(np.arange(len(rows)) % _SLICES)), file)

    def seconds(*words: object) -> float:
        shutil.rmtree(output, ignore_errors=True)
        return bench.timed(*DCORE, *words, "--input", file, "--output", output).seconds

    for side in (_LOCAL, _ON_SPARK):
        rounds = [(seconds("series", "--by", "part", *side), seconds(*side)) for _ in range(bench.repeats)]
        yield _ratio(f"{side[1]}: {_SLICES:,} slices / one decomposition", *map(list, zip(*rounds, strict=True)))


def _finished(bench: Bench, edges: Path, *flags: object, repeat: int = 0) -> Record:
    run = bench.decompose(edges, *flags, repeat=repeat)
    if run["status"] == DID_NOT_FINISH:
        raise DidNotFinish
    return run


def _in_turns(bench: Bench, what: str, ours: Callable[[int], float], theirs: Callable[[int], float]) -> Record:
    rounds = [(ours(repeat), theirs(repeat)) for repeat in range(bench.repeats)]
    return _ratio(what, [pair[0] for pair in rounds], [pair[1] for pair in rounds])


def _ratio(what: str, ours: list[float], theirs: list[float]) -> Record:
    return {"what": what, "ratio": median(ours) / median(theirs) if ours else None, "ours": ours, "theirs": theirs}


def _write_text(table: pa.Table, file: Path, delimiter: str, first_line: str = "") -> Path:
    with file.open("wb") as stream:
        stream.write(first_line.encode())
        pyarrow.csv.write_csv(table, stream, pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter))
    return file


RATIOS = {
    one.__name__: one
    for one in (peer, job, memory, blocks, block_costs, scaling, superstep, flat, reading, query, series)
}
