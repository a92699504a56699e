"""Work out the slices of a series from the keys that its input has."""

import logging
from collections import defaultdict
from collections.abc import Mapping
from functools import reduce
from itertools import accumulate
from operator import and_, or_
from typing import NamedTuple

from dcore_spark.common.options import MAX_SLICES, SeriesOptions
from dcore_spark.common.summary import SliceWindow, Summary
from dcore_spark.errors import InputError
from dcore_spark.graph.clean import CleanGraph
from dcore_spark.plan.estimates import GraphSize
from dcore_spark.read.cells.instants import COMPACT_DATES
from dcore_spark.slices.keys import TimeKey, require_few_values
from dcore_spark.slices.label_order import choose_order, date_order_error
from dcore_spark.slices.periods import all_periods, count_periods, period_label
from dcore_spark.store.series_layout import folder_names

log = logging.getLogger(__name__)

_MAX_ROWS_IN_A_UNION = 150_000


class Slice(NamedTuple):
    label: str
    folder: str
    steps: range
    """The periods or values that the slice spans, as indices into `Schedule.keys`."""
    rows: int
    window: SliceWindow

    def marker(self, summary: Summary) -> Summary:
        """Return the content of the slice's marker: its summary, with its window added."""
        return {**summary, "slice": self.window}

    def size(self, graph: CleanGraph) -> GraphSize:
        """Return an upper bound on the size of the slice's graph."""
        edges = self.rows + min(self.rows, graph.stats.two_way_rows)
        return GraphSize.of_graph(graph)._replace(edges=edges, vertices=min(2 * self.rows, graph.estimated_vertices))


class Schedule(NamedTuple):
    """The slices in order, and the keys of each *step*. A step is one period, or one value of the column."""

    slices: list[Slice]
    keys: list[list[str]]
    warnings: list[str]

    def keys_of(self, steps: range) -> list[str]:
        return [key for step in steps for key in self.keys[step]]


def split_into_unions(slices: list[Slice]) -> list[list[Slice]]:
    """Split the slices into *unions*, each swept as one graph: consecutive small slices, or a single large one."""
    unions: list[list[Slice]] = []
    rows = 0
    for slice in slices:
        rows += slice.rows
        if not unions or rows > _MAX_ROWS_IN_A_UNION:
            unions.append([])
            rows = slice.rows
        unions[-1].append(slice)
    return unions


def make_schedule(counts: Mapping[str, int], options: SeriesOptions) -> Schedule:
    """Return the slices, given the number of rows of each key."""
    if not counts:
        raise InputError("The input has no good rows, so there are no slices. Check it, and the column given as --by.")
    require_few_values(len(counts), options)
    if options.every:
        date_order = _choose_date_order([TimeKey.of(key) for key in counts], options)
        keys, warnings = _keys_by_period(list(counts), date_order, options), list[str]()
        order_name, time_format = "characters", options.time_format or date_order
    else:
        order, warnings = choose_order(counts, options)
        keys, (order_name, time_format) = {key: [key] for key in order.sort(counts)}, order
    rows_before = [0, *accumulate(sum(counts[key] for key in step_keys) for step_keys in keys.values())]
    labels, slices = list(keys), []
    for step, (label, folder) in enumerate(zip(labels, folder_names(labels), strict=True)):
        first = 0 if options.span == "all" else max(step + 1 - int(options.span), 0)
        window = SliceWindow(
            by=options.by,
            every=options.every,
            zone=options.zone,
            time_format=time_format,
            first=labels[first],
            last=label,
            as_numbers=order_name == "numbers",
        )
        if order_name not in ("numbers", "characters"):
            window["order"] = order_name
        slices.append(Slice(label, folder, range(first, step + 1), rows_before[step + 1] - rows_before[first], window))
    return Schedule(slices, list(keys.values()), warnings)


def _keys_by_period(keys: list[str], order: str | None, options: SeriesOptions) -> dict[str, list[str]]:
    """Return the keys of every period from the first to the last, by its label. A period may have none."""
    by_period = defaultdict(list)
    for key in keys:
        time_key = TimeKey.of(key)
        by_period[time_key.month_first if order == "month-first" else time_key.day_first].append(key)
    ends = min(by_period), max(by_period)
    count = count_periods(*ends, options.every)
    periods = all_periods(by_period, options.every, options.zone) if count <= 2 * MAX_SLICES else []
    if (count := len(periods) or count) > MAX_SLICES:
        first, last = (period_label(period, options.every) for period in ends)
        raise InputError(
            f"From {first} to {last} there are {count:,} slices, and a series holds at most {MAX_SLICES:,}. "
            "Choose a longer --every, or remove the rows with stray times."
        )
    return {period_label(period, options.every): by_period[period] for period in periods}


def _choose_date_order(keys: list[TimeKey], options: SeriesOptions) -> str | None:
    """Return the order of day and month that fits the whole column, or None if it makes no difference."""
    column = f"column {options.by!r}"
    if all(forms := [key.date_forms for key in keys]):
        common = reduce(and_, forms) or reduce(or_, forms)
        patterns = [pattern for bit, pattern in enumerate(COMPACT_DATES) if common >> bit & 1]
        raise InputError(
            f"The numbers in {column} could be Unix times, or dates with an hour. Pass --time-format "
            f"{'seconds' if patterns[0] in COMPACT_DATES[:2] else 'milliseconds'} for Unix times, or "
            f"{' or '.join(f'--time-format {pattern}' for pattern in patterns)} for dates."
        )
    day_first, month_first = [key.day_first for key in keys], [key.month_first for key in keys]
    if day_first == month_first:
        return None
    if all(day_first) != all(month_first):
        order = "day-first" if all(day_first) else "month-first"
        log.info("The dates are read %s, since some fit no other order.", order)
        return order
    if all(day_first):
        raise date_order_error(options)
    raise InputError(
        f"The dates in {column} are partly day-first and partly month-first. Write them all one way, as in 2004-05-31."
    )
