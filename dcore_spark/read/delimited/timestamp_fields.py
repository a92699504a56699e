"""Handle values with spaces in space-separated text. A time takes several fields, and any other value is refused."""

import re

from dcore_spark.common.options import ExtraColumn, flag
from dcore_spark.errors import InputError
from dcore_spark.read.cells.readings import is_missing
from dcore_spark.read.cells.written_times import MONTH_NAME, read_time

_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4},?")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d\S*")
_AM_PM_OR_ZONE = re.compile(r"[AaPp]\.?[Mm]\.?|[+-]\d\d:?\d\d|[+-]0\d|Z|(UTC|GMT)([+-][\d:]+)?|[A-Z]{1,3}[SDE]T")
_END_OF_A_SPELLED_TIME = re.compile(rf"\S*\d{{4}}|\S*\d:\d\d\S*|\(\w+\)|{_AM_PM_OR_ZONE.pattern}")
_MOST_FIELDS_IN_A_TIME = 8


def count_time_fields_after(rows: list[list[str]], column: int) -> int:
    """Return how many fields after the one in `column` belong to the same time, at most over all the rows."""
    return max((_count_fields_after_date(row[column:]) for row in rows), default=0)


def _count_fields_after_date(cells: list[str]) -> int:
    if len(cells) < 2 or not (_DATE.fullmatch(cells[0]) and _TIME_OF_DAY.fullmatch(cells[1])):
        return _count_fields_after_spelled_date(cells)
    count = 1
    while count + 1 < len(cells) and _AM_PM_OR_ZONE.fullmatch(cells[count + 1]):
        count += 1
    return count


def _count_fields_after_spelled_date(cells: list[str]) -> int:
    """Count by the longest run of fields that is a time, such as `24 Jan 2023 10:00`."""
    if not (MONTH_NAME.search(start := " ".join(cells[:3])) or re.match("Q[1-4] ", start)):
        return 0
    for last in range(min(len(cells), _MOST_FIELDS_IN_A_TIME) - 1, 0, -1):
        if _END_OF_A_SPELLED_TIME.fullmatch(cells[last]) and read_time(" ".join(cells[: last + 1]))[0]:
            return last
    return 0


def refuse_cut_value(
    rows: list[list[str]], names: list[str] | None, ends: tuple[int, ...], extra: ExtraColumn, column: int, name: str
) -> None:
    """Raise if the field in `column` may be part of a value, as in `1 2 New York`, and no header says otherwise."""
    if extra.is_time or extra.may_be_cut or any(" " in cell for row in rows for cell in row[column : column + 1]):
        return  # A file that has such a value in quotes has them all so.
    # Two words further left shift the column, but only in some rows if the rows differ in length.
    first = 0 if len(set(map(len, rows))) > 1 else max(column - 1, 0)
    pairs = [] if names else [at for at in range(first, column + 1) if at not in ends and at + 1 not in ends]
    for row in (row for row in rows if len(row) > len(names or ())):
        parts = [row[at : at + 2] for at in pairs if at + 1 < len(row) and all(map(_is_word, row[at : at + 2]))]
        if column not in ends and (count := _count_fields_after_spelled_date(row[column:])):
            parts = [row[column : column + count + 1]]
        if parts:
            raise InputError(
                f"{name} is separated by spaces, so {flag(extra.option)} cannot tell whether {' '.join(parts[-1])!r} "
                "is one value. If it is, put it in quotes, or save the file with tabs or commas. If each part is a "
                "column, pass --delimiter space."
            )


def _is_word(cell: str) -> bool:
    return cell[:1].isalpha() and not is_missing(cell)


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
