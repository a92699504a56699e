"""Find one stored slice's rows in the whole input again, for questions about its edges."""

from dataclasses import dataclass

import numpy as np

from dcore_spark.common.options import SeriesOptions
from dcore_spark.common.summary import SliceWindow
from dcore_spark.graph.edge_batches import Cleaner, Measured
from dcore_spark.read.rows import Rows
from dcore_spark.slices.keys import TimeKey, keys_of
from dcore_spark.slices.periods import label_of
from dcore_spark.slices.schedule import is_number, place_of


@dataclass(frozen=True)
class WindowCleaner(Cleaner):
    """It passes over rows with no key: the slice's digest shows if one was its own."""

    window: SliceWindow

    def __call__(self, rows: Rows) -> Measured:
        window = self.window
        options = SeriesOptions(
            by=window["by"], every=window["every"], zone=window["zone"], time_format=window["time_format"]
        )
        keys, codes = keys_of(rows, options)
        is_inside = np.array([self._holds(key) for key in keys], bool)
        return super().__call__(rows.only(is_inside[codes]))

    def _holds(self, key: str) -> bool:
        every, as_numbers = self.window["every"], self.window["as_numbers"]
        if not key or (as_numbers and not is_number(key)) or (every and not TimeKey.of(key).day_first):
            return False
        label = label_of(TimeKey.of(key).day_first, every) if every else key
        first, last = (place_of(self.window[end], as_numbers=as_numbers) for end in ("first", "last"))
        return first <= place_of(label, as_numbers=as_numbers) <= last
