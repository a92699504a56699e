"""The sizes of the cores, as a dense matrix up to some k and l."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.common.byte_sizes import format_size
from dcore_spark.common.question_options import DEFAULT_MATRIX_BOUND, require_count
from dcore_spark.common.sides import checked_side
from dcore_spark.errors import InputError
from dcore_spark.questions.runner import Question
from dcore_spark.run.result import BackendResult

log = logging.getLogger(__name__)

_BYTES_A_CELL, _BYTES_THAT_ALWAYS_FIT = 8, 1 << 24


def matrices(sides: Sequence[str | None], max_k: int | None, max_l: int | None) -> Question[list[Array]]:
    """The answer has a matrix, indexed [k, l], for each of these sides. The side None counts all vertices."""
    given = {"max_k": max_k, "max_l": max_l}
    bounds = [None if bound is None else require_count(name, bound) for name, bound in given.items()]

    def question(result: BackendResult) -> list[Array]:
        summary, counted = result.summary, [checked_side(result.summary, side) for side in sides]
        deepest = [summary["k_max"], summary["l_max"]]
        defaults = [DEFAULT_MATRIX_BOUND] * 2 if result.table.is_bipartite else deepest
        last_k, last_l = last = [
            min(most, default if bound is None else bound)
            for most, default, bound in zip(deepest, defaults, bounds, strict=True)
        ]
        _require_memory(len(counted), last_k, last_l)
        if any(bound is None and end < most for bound, end, most in zip(bounds, last, deepest, strict=True)):
            log.warning(
                "The matrix stops at k = %d and l = %d, but cores reach k = %d and l = %d. --max-k and --max-l "
                "(max_k= and max_l= in Python) raise the bounds.",
                *last,
                *deepest,
            )
        sizes = result.core_sizes()
        ks, ls = (np.arange(end + 1 if len(sizes.k) else 0) for end in last)
        return [(sizes if side is None else sizes.of_side(side)).grid(ks, ls) for side in counted]

    return question


def non_empty_cores(sizes: list[Array]) -> Iterator[tuple[int, ...]]:
    """Yield k, l and the cell of each matrix, wherever that of the first is not 0."""
    for k, rows in enumerate(zip(*sizes, strict=True)):
        # Cores shrink as l rises, so the empty ones come last.
        count = np.count_nonzero(rows[0])
        yield from zip([k] * count, range(count), *(row[:count].tolist() for row in rows), strict=True)


def _require_memory(count: int, last_k: int, last_l: int) -> None:
    if (needed := count * (last_k + 1) * (last_l + 1) * _BYTES_A_CELL) <= _BYTES_THAT_ALWAYS_FIT:
        return
    from dcore_spark.common.system.memory import free_memory

    if needed > (available := free_memory()):
        raise InputError(
            f"A matrix up to k = {last_k:,} and l = {last_l:,} takes {format_size(needed)}, and only "
            f"{format_size(available)} of memory is free. Lower --max-k or --max-l, or list the --frontier."
        )
