"""Warn where rows with a weight of 0 or less are about to become edges like any other."""

from collections.abc import Callable, Sequence
from typing import Any

from dcore_spark.common.conditions import condition_on
from dcore_spark.read.cells.numbers import with_point_and_comma
from dcore_spark.read.cells.readings import is_missing
from dcore_spark.read.columns.header_words import is_measure_name, is_row_number_name, split_words
from dcore_spark.read.columns.kinds import is_id_name
from dcore_spark.read.columns.request import ColumnRequest

_WEIGHT_WORDS = {
    *("weight", "score", "rating", "count", "amount", "value", "flow", "sign", "trust", "vote", "strength"),
    *("volume", "quantity", "qty", "frequency", "freq", "sentiment", "correlation"),
}
_ROWS_EXAMINED = 2000


def weight_warnings(
    name: str,
    names: Sequence[str] | None,
    candidates: Sequence[int],
    request: ColumnRequest,
    first_values: Callable[[int], Sequence[Any]],
) -> list[str]:
    """Judge by the first rows. `candidates` are the columns, other than the ends, whose type allows numbers.

    A column looks like a weight if it is named like one, or is the only candidate and has no other meaning. Without
    a header it is the third.
    """
    if request.vertices or request.extra_for("weight"):
        return []
    for position in _likely_weights(names, candidates, only_by_name=bool(request.extra_for("where"))):
        cells = [str(cell) for cell in first_values(position)[:_ROWS_EXAMINED] if cell is not None]
        numbers = _numbers_in(cells)
        if low := sum(numbers.get(cell, 1) <= 0 for cell in cells):
            column = names[position] if names else str(position + 1)
            kind = "0" if min(numbers.values()) == 0 else "0 or less"
            return [
                f"Column {column!r} of {name} looks like a weight, and is {kind} in {low:,} of the first "
                f"{len(cells):,} rows. Those are edges like the others. To leave them out, pass "
                f"{condition_on(column, '> 0')}."
            ]
    return []


def _likely_weights(names: Sequence[str] | None, candidates: Sequence[int], *, only_by_name: bool) -> list[int]:
    if not names:
        return [2] if 2 in candidates else []
    candidates = [at for at in candidates if at < len(names) and not is_row_number_name(names[at])]
    if named := [
        at for at in candidates if _WEIGHT_WORDS & {word.removesuffix("s") for word in split_words(names[at])}
    ]:
        return named
    others = [at for at in candidates if not is_measure_name(names[at]) and not is_id_name(names[at])]
    return others if len(others) == 1 and not only_by_name else []


def _numbers_in(cells: list[str]) -> dict[str, Any]:
    """Return the number of each distinct cell that may be 0 or less, or nothing if the column holds words."""
    distinct = [cell for cell in dict.fromkeys(cells) if not is_missing(cell)]
    numbers = {}
    # Parsing all would take a noticeable part of a small run.
    for cell in [*distinct[:20], *(cell for cell in distinct if cell[0] == "-" or not cell.strip("0.,"))]:
        if not (readings := [number for number in with_point_and_comma(cell) if number is not None]):
            return {}
        numbers[cell] = readings[0]
    return numbers
