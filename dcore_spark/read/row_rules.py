"""The last step of reading a table: leave out the rows that fail `--where`, and make an edge for each id in a list."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import is_list, is_text, to_numpy
from dcore_spark.common.conditions import Condition
from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.read.cells.comparison import AMBIGUOUS, PASSES, UNREADABLE, Incomparable, verdicts_on
from dcore_spark.read.cells.lists import explode, split_text
from dcore_spark.read.rows import Rows, null_example


@dataclass(frozen=True)
class RowRules:
    """A function on a reader's batches, which Spark tasks can run.

    The reader leaves in the rows that lack an end, since they may fail a condition or hold an empty list.
    """

    options: ReadOptions
    name: str
    columns: str  # a sentence that lists the input's columns
    is_typed: bool
    is_bipartite: bool

    def __call__(self, rows: Rows) -> Rows:
        if rows.dst is None:
            return rows
        if self.options.where:
            rows = self._passing(rows)
        if self.options.split and is_text(rows.src):
            # One side's ids say nothing about the other's, which may be titles with commas.
            ends = [end for end in ("dst", "src")[: 2 - self.is_bipartite] if not is_list(getattr(rows, end))]
            rows = _without_missing(rows, "src")
            rows = rows._replace(**{end: split_text(getattr(rows, end), self.options.split) for end in ends})
        rows = _without_missing(rows, *(end for end in ("src", "dst") if not is_list(getattr(rows, end))))
        return _without_missing(explode(rows), "src", "dst")

    def _passing(self, rows: Rows) -> Rows:
        extra = dict(rows.extra)
        cells = [extra.pop(column.name) for column in self.options.condition_columns]
        verdicts = list(map(self._verdicts_on, cells, self.options.conditions))
        # A cell that cannot be compared does not matter if its row fails another condition.
        is_open = np.logical_and.reduce([verdict >= PASSES for verdict in verdicts])
        kept = is_open
        for column, condition, verdict in zip(cells, self.options.conditions, verdicts, strict=True):
            if verdict.max(initial=0) > PASSES and (is_bad := kept & (verdict > PASSES)).any():
                rows, kept = self._count_as_bad(rows, column, condition, verdict * is_bad), kept & ~is_bad
        left_out = len(is_open) - int(np.count_nonzero(is_open))
        return rows._replace(extra=extra, left_out=left_out).filter(kept)

    def _verdicts_on(self, cells: pa.Array, condition: Condition) -> Array:
        try:
            return verdicts_on(cells, condition, is_typed=self.is_typed)
        except Incomparable as reason:
            raise self._error(condition, str(reason)) from None

    def _count_as_bad(self, rows: Rows, cells: pa.Array, condition: Condition, verdicts: Array) -> Rows:
        cell = repr(str(cells[int(verdicts.argmax())].as_py())[:80])
        if verdicts.max() == AMBIGUOUS:
            fix = "dates as 2020-01-31" if condition.is_about_time else "numbers as 1234 or 1.234"
            raise self._error(condition, f"holds {cell}, which can be read in two ways. Save its {fix}", rows.file)
        problem = f"holds {cell}, which cannot be compared with {condition.value!r}"
        if not self.options.skip_bad_rows:
            fix = "Mend such cells, or"
            if condition.is_about_time:
                is_number = cell[1:-1].isdigit()
                fix = "Give a number as the value, or" if is_number else "Save times as 2020-01-31 18:00-05:00, or"
            elif condition.operator in ("=", "!="):
                fix = "To compare as text, put the value in quotes; or"
            problem += f". {fix} pass --skip-bad-rows to go on without such rows"
            raise self._error(condition, problem, rows.file)
        return rows.counting_bad(
            int(np.count_nonzero(verdicts == UNREADABLE)), f"column {condition.column!r} {problem}", cell
        )

    def _error(self, condition: Condition, problem: str, file: str | None = None) -> InputError:
        return InputError(
            f"Cannot apply --where {condition.text!r}: column {condition.column!r} of {file or self.name} "
            f"{problem}. {self.columns}."
        )


def _without_missing(rows: Rows, *ends: str) -> Rows:
    columns = [ids for end in ends if (ids := getattr(rows, end)).null_count]
    if not columns:
        return rows
    assert rows.dst is not None
    is_bad = np.logical_or.reduce([to_numpy(ids.is_null()) for ids in columns])
    example = null_example([ids[int(is_bad.argmax())].as_py() for ids in (rows.src, rows.dst)])
    return rows.without_bad(is_bad, "an end is missing", example[:200], rows.file)
