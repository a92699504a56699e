"""The six experiments of Liao et al., section 6."""

from collections import Counter
from collections.abc import Iterator

from dcore_spark.bench.runner import DID_NOT_FINISH, Bench, Record
from dcore_spark.common.options import PARTITIONERS

SAMPLE_PERCENTS = (20, 40, 60, 80, 100)


def iterations(bench: Bench, graph: str) -> Iterator[Record]:
    """Exp-1. `changing` counts the supersteps in which some vertex changed."""
    for algorithm, run in _superstep_runs(bench, graph):
        steps = run.get("supersteps", [])
        supersteps, changing = Counter(s["phase"] for s in steps), Counter(s["phase"] for s in steps if s["active"])
        yield {"algorithm": algorithm, "status": run["status"], "supersteps": supersteps, "changing": changing}


def convergence(bench: Bench, graph: str) -> Iterator[Record]:
    """Exp-2. After each superstep, the share of vertices that will not change again."""
    for algorithm, run in _superstep_runs(bench, graph):
        shares = [step["settled"] / run["vertices"] for step in run.get("supersteps", [])]
        yield {"algorithm": algorithm, "status": run["status"], "settled": shares}


def algorithms(bench: Bench, graph: str) -> Iterator[Record]:
    """Exp-3."""
    for algorithm in bench.algorithms:
        yield _cost(algorithm, bench.decompose(bench.edges(graph), *bench.flags(algorithm)))


def workers(bench: Bench, graph: str) -> Iterator[Record]:
    """Exp-4, with local task slots in place of machines."""
    for algorithm in bench.algorithms:
        for count in bench.workers:
            run = bench.decompose(bench.edges(graph), *bench.flags(algorithm), "--master", f"local[{count}]")
            yield _cost(algorithm, run) | {"workers": count}


def samples(bench: Bench, graph: str) -> Iterator[Record]:
    """Exp-5."""
    for algorithm in bench.algorithms:
        for percent in SAMPLE_PERCENTS:
            run = bench.decompose(bench.edges(graph, percent), *bench.flags(algorithm))
            yield _cost(algorithm, run) | {"percent": percent}


def partitioners(bench: Bench, graph: str) -> Iterator[Record]:
    """Exp-6."""
    for algorithm in (name for name in bench.algorithms if name.endswith("-B")):
        for partitioner in PARTITIONERS:
            run = bench.decompose(bench.edges(graph), *bench.flags(algorithm), "--partitioner", partitioner)
            yield _cost(algorithm, run) | run.get("partition", {}) | {"partitioner": partitioner}


def _superstep_runs(bench: Bench, graph: str) -> Iterator[tuple[str, Record]]:
    for algorithm in bench.algorithms:
        if algorithm != "sweep":
            yield algorithm, bench.decompose(bench.edges(graph), *bench.flags(algorithm))


def _cost(algorithm: str, run: Record) -> Record:
    if run["status"] == DID_NOT_FINISH:
        return {"algorithm": algorithm, "status": DID_NOT_FINISH}
    steps = run["supersteps"]
    return {
        "algorithm": algorithm,
        "status": run["status"],
        "edges": run["edges"],
        "seconds": run["wall"],
        "supersteps": len(steps),
        "superstep_seconds": sum(step["seconds"] for step in steps),
        "messages": sum(step["messages"] for step in steps),
        "bytes": sum(step["bytes"] for step in steps) if "partition" in run else None,
        "python_peak": run["python_peak"],
    }


PAPER = {one.__name__: one for one in (iterations, convergence, algorithms, workers, samples, partitioners)}
