"""Handle times in space-separated text, where `2004-04-30 23:30 -0500` takes three fields under one name."""

import re

from dcore_spark.errors import InputError

_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4},?")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d\S*")
_AM_PM_OR_ZONE = re.compile(r"[AaPp][Mm]|[+-]\d\d:?\d\d|Z|UTC|GMT|[A-Z]{1,3}[SDE]T")


def count_time_fields_after(rows: list[list[str]], column: int) -> int:
    """Return how many fields after the one in `column` belong to the same time, at most over all the rows."""
    return max((_count_fields_after_date(row[column:]) for row in rows), default=0)


def _count_fields_after_date(cells: list[str]) -> int:
    if len(cells) < 2 or not (_DATE.fullmatch(cells[0]) and _TIME_OF_DAY.fullmatch(cells[1])):
        return 0
    count = 1
    while count + 1 < len(cells) and _AM_PM_OR_ZONE.fullmatch(cells[count + 1]):
        count += 1
    return count


def refuse_shifted_columns(
    rows: list[list[str]], header: list[str], ends: tuple[int, ...], last_extra: int | None, name: str
) -> None:
    """Raise if the rows have more fields than the header, so that a needed column is not under its name."""
    surplus = max(map(len, rows), default=0) - len(header)
    if surplus <= 0:
        return
    ends_are_shifted = any(count_time_fields_after(rows, column) for column in range(max(ends)))
    if ends_are_shifted or (
        last_extra is not None
        and surplus > sum(count_time_fields_after(rows, i) for i in range(last_extra, len(header)))
    ):
        raise InputError(
            f"{name} is separated by spaces, and has rows with more fields than its header. Put quotes around values "
            "that hold a space, or save it with tabs or commas."
        )
