"""Between spaces, a time such as `2004-04-30 23:30 -0500` takes several fields, though a header names it once."""

import re

from dcore_spark.errors import InputError

_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4},?")
_CLOCK = re.compile(r"\d\d?:\d\d\S*")
_AFTER_A_CLOCK = re.compile(r"[AaPp][Mm]|[+-]\d\d:?\d\d|Z|UTC|GMT|[A-Z]{1,3}[SDE]T")


def further_fields(rows: list[list[str]], column: int) -> int:
    """How many fields after this one belong to its time."""
    return max((_further_in(row[column:]) for row in rows), default=0)


def _further_in(cells: list[str]) -> int:
    if len(cells) < 2 or not (_DATE.fullmatch(cells[0]) and _CLOCK.fullmatch(cells[1])):
        return 0
    count = 1
    while count + 1 < len(cells) and _AFTER_A_CLOCK.fullmatch(cells[count + 1]):
        count += 1
    return count


def refuse_shifted_columns(
    rows: list[list[str]], header: list[str], ends: tuple[int, ...], last_extra: int | None, name: str
) -> None:
    """Where rows are wider than the header, its names stand above other fields."""
    surplus = max(map(len, rows), default=0) - len(header)
    if surplus <= 0:
        return
    ends_are_shifted = any(further_fields(rows, column) for column in range(max(ends)))
    if ends_are_shifted or (
        last_extra is not None and surplus > sum(further_fields(rows, i) for i in range(last_extra, len(header)))
    ):
        raise InputError(
            f"{name} is separated by spaces, and has rows with more fields than its header. Put quotes around values "
            "that hold a space, or save it with tabs or commas."
        )
