"""Order the values of a series that has no --every. The order decides what a --span holds."""

import re
from collections.abc import Callable, Collection
from datetime import timezone
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from dateutil.parser import parserinfo

from dcore_spark.common.options import DATE_ORDERS, SeriesOptions
from dcore_spark.errors import InputError
from dcore_spark.read.cells.written_times import read_time
from dcore_spark.slices.time_advice import pattern_choice, patterns_for

_NAMES = parserinfo()
_CYCLES = {"months": (12, "%b"), "weekdays": (7, "%a")}  # the length, and a pattern that stands for the names


class LabelOrder(NamedTuple):
    """One way to sort labels. A slice's window stores it, so a released name never changes its meaning."""

    name: str
    time_format: str | None = None

    def key(self, label: str) -> tuple[Any, str] | None:
        """Return the label's place, or None if it has none in this order."""
        rank = _instant(label, self.time_format) if self.name == "times" else _RANKS[self.name](label)
        return None if rank is None else (rank, label)

    def sort(self, labels: Collection[str]) -> list[str]:
        """Return the labels that have a place, in order."""
        return [label for _, label in sorted(filter(None, map(self.key, labels)))]

    def fits(self, labels: Collection[str]) -> bool:
        return all(map(self.key, labels))


def choose_order(labels: Collection[str], options: SeriesOptions) -> tuple[LabelOrder, list[str]]:
    """Return the order and any warning. If a span depends on an order that is in doubt, raise."""
    has_span, time_format = options.span != 1 and len(labels) > 1, options.time_format
    for name in _CYCLES:
        if (order := LabelOrder(name)).fits(labels):
            if has_span and not time_format:
                _refuse_wrapping(order, labels, options)
            return order, []
    if time_format:
        order = LabelOrder("times", time_format)
        if misfits := sorted(label for label in labels if not order.key(label)):
            raise InputError(
                f"The value {misfits[0]!r} of column {options.by!r} does not fit --time-format {time_format}. "
                "Correct the format or the value."
            )
        return order, []
    if (order := LabelOrder("numbers")).fits(labels):
        if has_span:
            _refuse_times_in_another_order(order.sort(labels), options, unless_one_agrees=True)
        return order, []
    as_times = [order for date_order in DATE_ORDERS if (order := LabelOrder("times", date_order)).fits(labels)]
    if as_times and as_times[0].sort(labels) == as_times[-1].sort(labels):
        return as_times[0], []
    # The digits after a point are a fraction in `t0.25`, and a count in `v1.10`.
    has_points = any(re.search(r"[0-9][.,][0-9]", label) for label in labels)
    order = LabelOrder("natural")
    if is_in_doubt := has_points and order.sort(labels) != sorted(labels):
        order = LabelOrder("characters")
    if not has_span:
        return order, []
    if as_times:
        raise date_order_error(options)
    _refuse_unread_times(in_order := order.sort(labels), options)
    if _differ_in_one_number(labels) and not is_in_doubt:
        return order, []
    shown = ", ".join(map(repr, in_order[:6])) + ", ..." * (len(labels) > 6)
    return order, [f"--span takes the values in the order {shown}. For another order, start each with its number."]


def date_order_error(options: SeriesOptions) -> InputError:
    return InputError(
        f"The dates in column {options.by!r} could be day-first or month-first. "
        "Pass --time-format day-first, or --time-format month-first."
    )


def _refuse_wrapping(order: LabelOrder, labels: Collection[str], options: SeriesOptions) -> None:
    """Raise for names such as Nov, Dec and Jan, which lie closer together across the calendar's end."""
    (length, pattern), names = _CYCLES[order.name], order.sort(labels)
    ranks = list(map(_RANKS[order.name], names))
    if max(later - rank for rank, later in pairwise(ranks)) > ranks[0] + length - ranks[-1]:
        raise InputError(
            f"--span needs to know which of the {order.name} in column {options.by!r} comes first. Pass "
            f"--time-format {pattern} for the order {', '.join(names)}, or else write whole dates."
        )


def _needs_order(options: SeriesOptions) -> str:
    return f"--span needs the order of the values in column {options.by!r}"


def _refuse_times_in_another_order(labels: list[str], options: SeriesOptions, *, unless_one_agrees: bool) -> None:
    orders = [order for pattern in patterns_for(labels[0]) if (order := LabelOrder("times", pattern)).fits(labels)]
    agrees = [order.sort(labels) == labels for order in orders]
    if not all(agrees) and not (unless_one_agrees and any(agrees)):
        choices = ", or ".join(pattern_choice(labels[0], str(order.time_format)) for order in orders)
        raise InputError(f"{_needs_order(options)}, such as {labels[0]!r}. Pass {choices}.")


def _refuse_unread_times(labels: list[str], options: SeriesOptions) -> None:
    """Raise if the labels, or some of them, may be times whose order is another."""
    _refuse_times_in_another_order(labels, options, unless_one_agrees=False)
    orders = [*(LabelOrder("times", date_order) for date_order in DATE_ORDERS), *map(LabelOrder, _CYCLES)]
    times = max((order.sort(labels) for order in orders), key=len)
    others = set(labels) - set(times)
    if len(times) >= len(others) and times != [label for label in labels if label not in others]:
        raise InputError(
            f"{_needs_order(options)}, but {min(others)!r} is no time like {times[0]!r}. Write them alike, or remove "
            "those rows."
        )


def _differ_in_one_number(labels: Collection[str]) -> bool:
    parts = [_words_and_numbers(label) for label in labels]
    if len(set(map(len, parts))) > 1:
        return False
    varying = [column for column in zip(*parts, strict=True) if len(set(column)) > 1]
    return len(varying) == 1 and isinstance(varying[0][0], Decimal)


def _words_and_numbers(label: str) -> list[str | Decimal]:
    return [Decimal(part) if i % 2 else part for i, part in enumerate(re.split("([0-9]+)", label))]


def _instant(label: str, time_format: str | None) -> float | None:
    written = read_time(label, time_format)[0]
    time = written.resolved("UTC") if written else None
    return time.replace(tzinfo=time.tzinfo or timezone.utc).timestamp() if time else None


_RANKS: dict[str, Callable[[str], Any]] = {
    "characters": str,
    "numbers": lambda label: Decimal(label) if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", label) else None,
    "natural": _words_and_numbers,
    "months": lambda label: _NAMES.month(label.strip(". ")),
    "weekdays": lambda label: _NAMES.weekday(label.strip(". ")),
}
