"""Find the nearest thresholds that keep something, by bisection. Lower thresholds never keep less."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cache

from dcore_spark.common.filter_options import FilterOptions
from dcore_spark.filtering.outcome import Suggestion

_POWERS_TRIED = 18
_MOST_NEIGHBOURS = 2**31
Thresholds = tuple[Decimal, Decimal]


def nearest_thresholds(
    options: FilterOptions, rows_in: Callable[[Decimal, Decimal], int], *, each_alone: bool
) -> list[Suggestion]:
    """Lower k and l in proportion and, with `each_alone`, also only k and only l. `rows_in` counts a core's rows."""
    k, l, rows_in = options.k, options.l, cache(rows_in)
    ks, ls = (_candidates_up_to(threshold, options) for threshold in (k, l))

    def highest(candidates: Sequence[Decimal | int], with_value: Callable[[Decimal], Thresholds]) -> Thresholds:
        first_empty = bisect_left(candidates, True, key=lambda value: not rows_in(*with_value(Decimal(value))))
        return with_value(Decimal(candidates[max(first_empty - 1, 0)]))

    def in_proportion(value: Decimal) -> Thresholds:
        lower_k, lower_l = (
            Decimal(candidates[bisect_right(candidates, threshold * value / max(k, l)) - 1])
            for threshold, candidates in ((k, ks), (l, ls))
        )
        return lower_k, lower_l

    found = [highest(ks if k >= l else ls, in_proportion)]
    if each_alone:
        found += [highest(ks, lambda value: (value, l)), highest(ls, lambda value: (k, value))]
    useful = [pair for pair in dict.fromkeys(found) if any(pair) and rows_in(*pair)]
    best = [one for one in useful if not any(o != one and o[0] >= one[0] and o[1] >= one[1] for o in useful)]
    return [Suggestion(f"{k.normalize():f}", f"{l.normalize():f}", rows_in(k, l)) for k, l in best]


def _candidates_up_to(threshold: Decimal, options: FilterOptions) -> Sequence[Decimal | int]:
    """Return whole numbers or, for weights, numbers of three digits, in ascending order."""
    if options.weight is None:
        return range(min(int(threshold), _MOST_NEIGHBOURS) + 1)
    powers = range(max(threshold.adjusted() - _POWERS_TRIED, -options.scale), threshold.adjusted() - 1)
    lower = (Decimal(digits).scaleb(power) for power in powers for digits in range(100, 1000))
    return [0, *(value for value in lower if value < threshold), threshold]
