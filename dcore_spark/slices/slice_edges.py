"""Find one stored slice's rows in the whole input again, for questions about its edges."""

from dataclasses import dataclass

import numpy as np

from dcore_spark.common.options import SeriesOptions
from dcore_spark.common.summary import SliceWindow
from dcore_spark.graph.edge_batches import CleanedBatch, Cleaner
from dcore_spark.read.rows import Rows
from dcore_spark.slices.keys import TimeKey, compute_keys
from dcore_spark.slices.periods import period_label
from dcore_spark.slices.schedule import is_number, label_sort_key


@dataclass(frozen=True)
class WindowCleaner(Cleaner):
    """A cleaner that keeps only the rows of one slice.

    It skips rows without a key. If one of them belonged to the slice, the edge digest will not match.
    """

    window: SliceWindow

    def __call__(self, rows: Rows) -> CleanedBatch:
        window = self.window
        options = SeriesOptions(
            by=window["by"], every=window["every"], zone=window["zone"], time_format=window["time_format"]
        )
        keys, codes = compute_keys(rows, options)
        is_inside = np.array([self._is_in_window(key) for key in keys], bool)
        return super().__call__(rows.filter(is_inside[codes]))

    def _is_in_window(self, key: str) -> bool:
        every, as_numbers = self.window["every"], self.window["as_numbers"]
        if not key or (as_numbers and not is_number(key)) or (every and not TimeKey.of(key).day_first):
            return False
        label = period_label(TimeKey.of(key).day_first, every) if every else key
        first, last = (label_sort_key(self.window[end], as_numbers=as_numbers) for end in ("first", "last"))
        return first <= label_sort_key(label, as_numbers=as_numbers) <= last
