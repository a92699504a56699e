"""The six experiments of Liao et al., section 6."""

from collections import Counter
from collections.abc import Iterator

from dcore_spark.bench.runner import DID_NOT_FINISH, BenchmarkRunner, Record
from dcore_spark.common.options import PARTITIONERS

SAMPLE_PERCENTS = (20, 40, 60, 80, 100)


def iterations(runner: BenchmarkRunner, graph: str) -> Iterator[Record]:
    """Exp-1: count each phase's supersteps. `changing` counts those in which some vertex changed."""
    for algorithm, run in _superstep_runs(runner, graph):
        steps = run.get("supersteps", [])
        supersteps, changing = Counter(s["phase"] for s in steps), Counter(s["phase"] for s in steps if s["active"])
        yield {"algorithm": algorithm, "status": run["status"], "supersteps": supersteps, "changing": changing}


def convergence(runner: BenchmarkRunner, graph: str) -> Iterator[Record]:
    """Exp-2: measure, after each superstep, the share of vertices that will not change again."""
    for algorithm, run in _superstep_runs(runner, graph):
        shares = [step["settled"] / run["vertices"] for step in run.get("supersteps", [])]
        yield {"algorithm": algorithm, "status": run["status"], "settled": shares}


def algorithms(runner: BenchmarkRunner, graph: str) -> Iterator[Record]:
    """Exp-3: compare the algorithms' time and messages."""
    for algorithm in runner.algorithms:
        yield _cost(algorithm, runner.decompose(runner.edges(graph), *runner.flags(algorithm)))


def workers(runner: BenchmarkRunner, graph: str) -> Iterator[Record]:
    """Exp-4: vary the number of workers, with local task slots in place of machines."""
    for algorithm in runner.algorithms:
        for count in runner.workers:
            run = runner.decompose(runner.edges(graph), *runner.flags(algorithm), "--master", f"local[{count}]")
            yield _cost(algorithm, run) | {"workers": count}


def samples(runner: BenchmarkRunner, graph: str) -> Iterator[Record]:
    """Exp-5: vary the size of the graph, by sampling its vertices."""
    for algorithm in runner.algorithms:
        for percent in SAMPLE_PERCENTS:
            run = runner.decompose(runner.edges(graph, percent), *runner.flags(algorithm))
            yield _cost(algorithm, run) | {"percent": percent}


def partitioners(runner: BenchmarkRunner, graph: str) -> Iterator[Record]:
    """Exp-6: compare the partitioners of block mode."""
    for algorithm in (name for name in runner.algorithms if name.endswith("-B")):
        for partitioner in PARTITIONERS:
            run = runner.decompose(runner.edges(graph), *runner.flags(algorithm), "--partitioner", partitioner)
            yield _cost(algorithm, run) | run.get("partition", {}) | {"partitioner": partitioner}


def _superstep_runs(runner: BenchmarkRunner, graph: str) -> Iterator[tuple[str, Record]]:
    for algorithm in runner.algorithms:
        if algorithm != "sweep":
            yield algorithm, runner.decompose(runner.edges(graph), *runner.flags(algorithm))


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


PAPER = {
    experiment.__name__: experiment
    for experiment in (iterations, convergence, algorithms, workers, samples, partitioners)
}
