"""Estimate the sweep's time on more threads than this machine has cores, from the longest path through its tasks.

Each task runs alone, and is timed by its thread's CPU time. So the estimate leaves out all competition for memory.
"""

import heapq
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

from dcore_spark.bench.comparisons import adjacency_lists, ratio
from dcore_spark.bench.runner import BenchmarkRunner, Record
from dcore_spark.common.system.threads import Item, Result
from dcore_spark.kernels.adjacency import csr
from dcore_spark.kernels.adjacency.csr import CSR
from dcore_spark.kernels.sweep import merging, ranking
from dcore_spark.kernels.sweep.algorithm import sweep

MANY_THREADS = 16


def threads(runner: BenchmarkRunner, graph: str) -> Iterator[Record]:
    """Compare the longest path on many threads with the time on one."""
    ins, outs = adjacency_lists(runner, graph)
    longest_path(ins, outs, MANY_THREADS)  # This loads the kernels.
    rounds = [(longest_path(ins, outs, MANY_THREADS), longest_path(ins, outs, 1)) for _ in range(runner.repeats)]
    many, one = map(list, zip(*rounds, strict=True))
    yield ratio(f"the sweep's longest path on {MANY_THREADS} threads / on one", many, one)


def longest_path(ins: CSR, outs: CSR, thread_count: int) -> float:
    """Return the CPU seconds of the calling thread, plus those of the busiest thread in each parallel step."""
    steps = []

    def one_at_a_time(work: Callable[[Item], Result], items: Sequence[Item], workers: int = 0) -> list[Result]:
        def timed(item: Item) -> tuple[Result, float]:
            started = time.thread_time()
            return work(item), time.thread_time() - started

        with ThreadPoolExecutor(1) as pool:
            done = list(pool.map(timed, items))
        steps.append(time_of_busiest([seconds for _, seconds in done], workers or len(items)))
        return [result for result, _ in done]

    copies = [CSR(side.indptr, side.indices.copy()) for side in (ins, outs)]  # The sweep overwrites them.
    with (
        patch.multiple(csr, thread_map=one_at_a_time, brief_thread_map=one_at_a_time),
        patch.object(ranking, "thread_map", one_at_a_time),
        patch.object(merging, "thread_map", one_at_a_time),
    ):
        started = time.thread_time()
        sweep(copies[0], copies[1], thread_count)
        return time.thread_time() - started + sum(steps)


def time_of_busiest(tasks: list[float], workers: int) -> float:
    """Each task, in order, goes to the worker that is free first."""
    busy_until = [0.0] * workers
    for seconds in tasks:
        heapq.heapreplace(busy_until, busy_until[0] + seconds)
    return max(busy_until)
