"""Recognise the row names that R and pandas write before the columns of a table of names."""

import re
from collections.abc import Sequence

_TITLES = re.compile(r"|Unnamed: 0|index|level_0|__index_level_0__|X|\.\.\.1|[Rr]ow[._]?(names?|nr|id)")
_SPACED_FIELD = re.compile(r'"(?:[^"\\]|""|\\.)*"(?!\S)|\S+')
Table = Sequence[Sequence[str]]


def are_row_numbers(title: str, cells: Sequence[str]) -> bool:
    """Return whether a column only numbers the rows. Row names in words were set on purpose, and may be ids."""
    return bool(_TITLES.fullmatch(title) and cells) and all(map(str.isdigit, cells))


def spaced_fields(line: str) -> list[str]:
    """Split a line at the spaces outside quotes. The quotes stay."""
    return _SPACED_FIELD.findall(line)


def is_header_one_short(table: Table) -> bool:
    """Return whether the first row could be a header that has no cell above the row names."""
    header, *rows = table
    is_one_short = {len(row) for row in rows} == {len(header) + 1} and not any(map(str.isdigit, header))
    return is_one_short and len({row[0] for row in rows}) == len(rows)


def has_unheaded_row_names(table: Table, lines: Sequence[str], delimiter: str) -> bool:
    """Return whether the further field of each row is its row name, and no piece of a name such as `Lee, Ann`."""
    if not is_header_one_short(table):
        return False
    is_marked = are_all_quoted(lines) or [line[0] == " " for line in lines[:2]] == [True, False]
    return is_marked or delimiter == "\t" or start_with_two_numbers(table[1:])


def are_all_quoted(lines: Sequence[str]) -> bool:
    return all(line.startswith('"') for line in lines)


def start_with_two_numbers(rows: Table) -> bool:
    return all(len(row) > 2 and row[0].isdigit() and row[1].isdigit() for row in rows)


def are_counted(rows: Table) -> bool:
    """Return whether the rows start with 0, 1, 2 and so on, or 1, 2, 3."""
    return any(all(row[0] == str(number) for number, row in enumerate(rows, first)) for first in (0, 1))
