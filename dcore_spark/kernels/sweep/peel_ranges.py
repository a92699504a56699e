"""Run the three peels. With more threads than peels, cut them into ranges of levels.

A range starts from the vertices whose bounds reach its first level, and so shares nothing with the other ranges. All
threads first work out those bounds and every range's slacks together, in two passes over the edges.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR, map_in_parallel, useful_threads, vertex_ranges
from dcore_spark.kernels.sweep.level_bounds import AXIS, DIAGONAL, LEVEL_OF_GRADE, LevelBounds, RangeStarts
from dcore_spark.kernels.sweep.peeling import NO_END, Peel, Slacks

_MAX_RANGES_PER_SIDE = 4  # Neighbouring ranges overlap in their work, so more barely help.
_SAMPLED_EDGES = 5000
_ROW_COST = 6  # In a pass over the edges, a row takes as long as this many of them.

_Task = Callable[[], None]


def run_peels(ins: CSR, outs: CSR, floors: Array, l_max: Array, k_max: Array, threads: int) -> None:
    """Fill in each vertex's floor, l_max and k_max."""
    peels = [Peel(ins, outs, True, floors), Peel(ins, outs, False, l_max), Peel(outs, ins, False, k_max)]
    # The diagonal peel has two of the four sides, and so half of the work.
    ranges_per_side = min(threads // 4, _MAX_RANGES_PER_SIDE, len(ins.indices))
    tasks = _split(peels, ranges_per_side, threads) if ranges_per_side else [peel.run_from_zero for peel in peels]
    map_in_parallel(ins, lambda task: task(), tasks, threads)


def _split(peels: list[Peel], ranges_per_side: int, threads: int) -> list[_Task]:
    """Return a task for each range of each peel."""
    ins, outs = peels[0].ins, peels[0].outs

    def on_each(parts: Sequence[tuple[int, ...]], work: Callable[..., None]) -> None:
        map_in_parallel(ins, lambda part: work(*part), parts, threads)

    bounds, vertices = LevelBounds(ins, outs), vertex_ranges(len(peels[0].levels), threads)
    part_count = useful_threads(threads, len(ins.indices))
    rows = [(side, *part) for side, csr in enumerate(bounds.sides) for part in csr.even_parts(part_count, _ROW_COST)]
    on_each(vertices, bounds.start_at_degrees)
    on_each(rows, bounds.tighten)
    on_each(vertices, bounds.agree_on_diagonal)
    grades = bounds.grades[0, :, DIAGONAL], bounds.grades[0, :, AXIS], bounds.grades[1, :, AXIS]
    starts = [_choose_starts(peel, of_peel, ranges_per_side) for peel, of_peel in zip(peels, grades, strict=True)]
    on_each(rows, lambda side, first, end: bounds.count_slacks(side, first, end, starts[0], starts[1 + side]))
    return [task for of_peel in zip(peels, grades, starts, strict=True) for task in _range_tasks(*of_peel)]


def _choose_starts(peel: Peel, grades: Array, ranges_per_side: int) -> RangeStarts:
    """Give the ranges about equally many edges, as estimated from a sample."""
    # A vertex appears in these lists once for each neighbour that it will notify.
    ends = [csr.indices[:: len(csr.indices) // _SAMPLED_EDGES | 1] for csr in peel.counted]
    sample, count = np.sort(grades[np.concatenate(ends)]), ranges_per_side * len(peel.counted)
    first_grades = np.unique(np.maximum(sample[len(sample) * np.arange(1, count) // count], 1))
    return RangeStarts(first_grades, Slacks.allocate((len(first_grades), len(peel.counted)), len(grades)))


def _range_tasks(peel: Peel, grades: Array, starts: RangeStarts) -> list[_Task]:
    levels = [*LEVEL_OF_GRADE[starts.grades].tolist(), NO_END]

    def run(i: int) -> None:
        vertices = int(np.count_nonzero(grades >= starts.grades[i]))
        peel.run(Slacks(starts.slacks.low[i], starts.slacks.high[i]), vertices, levels[i], levels[i + 1])

    return [partial(peel.run_from_zero, levels[0]), *(partial(run, i) for i in range(len(starts.grades)))]
