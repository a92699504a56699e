"""Find one stored slice's rows in the whole input again, for questions about its edges."""

from dataclasses import dataclass

import numpy as np

from dcore_spark.common.options import SeriesOptions
from dcore_spark.common.summary import SliceWindow
from dcore_spark.graph.edge_batches import CleanedBatch, Cleaner
from dcore_spark.read.rows import Rows
from dcore_spark.slices.keys import TimeKey, compute_keys
from dcore_spark.slices.label_order import LabelOrder
from dcore_spark.slices.periods import period_label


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
        if every := window["every"]:
            periods = (TimeKey.of(key).day_first if key else 0 for key in keys)
            keys = [period_label(period, every) if period else "" for period in periods]
        name = window.get("order", "numbers" if window["as_numbers"] else "characters")
        order = LabelOrder(name, window["time_format"])
        first, last = (order.key(end) or () for end in (window["first"], window["last"]))
        places = (order.key(label) if label else None for label in keys)
        is_inside = np.array([place is not None and first <= place <= last for place in places], bool)
        return super().__call__(rows.filter(is_inside[codes]))
