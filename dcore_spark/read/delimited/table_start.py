"""Tell from a sample where the rows start: past comments, titles and a header.

A line is dropped or kept only on evidence. Without any, the user is asked.
"""

import re
from collections import Counter
from typing import NamedTuple, NoReturn

from dcore_spark.errors import InputError
from dcore_spark.read.columns.numerals import STRAY_WORDS
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.columns.value_profiles import Values
from dcore_spark.read.delimited.delimiter import is_measure, is_number, shown

_MISSING_WORDS = {*STRAY_WORDS, "inf"}
_NAME_LIKE = re.compile(r"[:~]?[^\W\d][^\d@/%]{0,40}\d?")
_LINES_ABOVE_HEADER = 50


class Line(NamedTuple):
    number: int  # from 0
    text: bytes
    cells: list[str]
    marked: bool  # starts with # or %, and may be a comment or a row


class TableStart(NamedTuple):
    first_row: int
    header: list[str] | None
    columns: tuple[int, ...]
    numeric_ids: bool


def _is_from_pandas(line: Line) -> bool:
    """A header for columns that have no names, beside an index that has none."""
    return line.cells == ["", *map(str, range(len(line.cells) - 1))]


class StartFinder:
    """`lines` are those that are neither blank nor surely comments."""

    def __init__(
        self,
        lines: list[Line],
        width: int,
        request: ColumnRequest,
        name: str,
        *,
        titles: bool,
        later_rows: list[list[str]],
    ) -> None:
        self.later_rows = later_rows
        self.lines, self.width, self.request, self.name, self.titles = lines, width, request, name, titles
        self.columns: tuple[int, ...] = ()
        self.known_ids: set[str] = set()
        self.seen: Counter[str] = Counter()
        self.mostly_marked = sum(line.marked and len(line.cells) == width for line in lines) > max(len(lines) // 2, 1)

    def find(self, commented_names: list[str] | None, sibling: TableStart | None, known_ids: set[str]) -> TableStart:
        """`sibling` is how the first file of the same input starts; `known_ids` are ids found elsewhere."""
        named = None if self.request.header is False else self._named_header(sibling)
        names = named.cells if named else commented_names or (sibling.header if sibling else None)
        if named is None and self.request.names and names is None:
            names = next((line.cells for line in self.lines if len(line.cells) == self.width), None)  # for the message
            names = names if names and self.request.header is not False and not any(map(is_number, names)) else None
        self.known_ids = known_ids
        # Where the rows start depends on the ids' columns, and the evidence for those on the rows.
        rows = [line for line in self.lines if line is not named]
        has_row_names = rows and len(rows[0].cells) == self.width and rows[0].cells[:1] == [""]
        self.columns = self._columns(names or (rows[0].cells if has_row_names else None), rows, sibling, ask=False)
        expect_none = bool(commented_names or (sibling and not sibling.header))
        try:
            start = self._start(named, sibling, expect_none)
        except InputError:
            self._columns(names, rows[named is None :], sibling, ask=True)  # that question comes first
            raise
        rows = [line for line in self.lines if line.number >= start.first_row]
        columns = self._columns(start.header or names, rows, sibling, ask=True)
        if columns == self.columns:
            return start
        self.columns = columns
        return self._start(named, sibling, expect_none)

    def _columns(
        self, names: list[str] | None, rows: list[Line], sibling: TableStart | None, *, ask: bool
    ) -> tuple[int, ...]:
        width = max(self.width, len(names or ()))
        if sibling and not (names and names != sibling.header and self.request.is_header(names)):
            header = sibling.header
            same_names = names and header and sorted(names) == sorted(header) and len(set(names)) == len(names)
            if names and header and same_names and not self.request.explicit:
                return tuple(names.index(header[column]) for column in sibling.columns)
            return sibling.columns

        def sample() -> list[Values]:
            cells = [line.cells for line in rows if len(line.cells) > 1 and (self.mostly_marked or not line.marked)]
            cells += [row for row in self.later_rows if len(row) > 1]
            return [[row[i] if i < len(row) else None for row in cells] for i in range(width)]

        return self.request.positions(names, width, self.name, sample, ask=ask)

    def _start(self, named: Line | None, sibling: TableStart | None, expect_none: bool) -> TableStart:
        self.seen = Counter(one for line in self.lines for one in set(self._ids(line))) + Counter(self.known_ids)
        at = self.lines.index(named) if named else self._first_tabular()
        if at == len(self.lines):
            return TableStart(self.lines[0].number if self.lines else 0, None, self.columns, False)
        first = self.lines[at]
        rest = [line for line in self.lines[at + 1 :] if line.cells != first.cells]  # `cat` repeats headers
        numeric = self._numeric(rest)
        if self.request.header is not None:
            is_header = self.request.header
        elif named:
            is_header = self._named_is_header(named, rest, sibling)
        else:
            is_header = self._is_header(first, rest, numeric, expect_none)
        if not is_header and (not numeric or not all(map(str.isdigit, first.cells))):
            numeric = self._numeric(self.lines[at:])
        for line in self.lines[:at]:
            if not self._is_title(line, numeric, is_header):
                if is_header or self._fits(line):
                    self._ask(line, f"a title or a row. If it is a title, pass --skip-lines {first.number}")
                return TableStart(line.number, None, self.columns, numeric)  # a bad row, for the scan to report
        return TableStart(first.number + is_header, first.cells if is_header else None, self.columns, numeric)

    def _is_named(self, line: Line) -> bool:
        return self.request.is_header(line.cells) or bool(self.request.extra_named_in(line.cells))

    def _named_header(self, sibling: TableStart | None) -> Line | None:
        for line in self.lines[: _LINES_ABOVE_HEADER if self.titles else 1]:
            if (sibling and line.cells == sibling.header) or (self._is_named(line) and not line.marked):
                return line
            if len(line.cells) == self.width and all(map(is_number, line.cells)) and self.request.header is None:
                break
        return None

    def _first_tabular(self) -> int:
        for at, line in enumerate(self.lines):
            if line.marked and self._fits(line) and self.request.header is None and not self._marked_is_row(line):
                marker = line.text.lstrip()[:1].decode()
                self._ask(line, f"a comment or a row. Pass --comment '{marker}' or --comment none")
            if self._fits(line) or not (self.titles or line.marked):
                return at
        return len(self.lines)

    def _marked_is_row(self, line: Line) -> bool:
        return self.mostly_marked or self._recurs(line) or bool(re.match(rb"\s*%[0-9A-F]{2}", line.text))

    def _ids(self, line: Line) -> list[str]:
        return [line.cells[column] for column in self.columns if column < len(line.cells) and line.cells[column]]

    def _fits(self, line: Line) -> bool:
        """Whether it could be a row, or the header: pandas leaves a header's first cell empty."""
        if len(self._ids(line)) < len(self.columns):
            return len(line.cells) == self.width > 2 and (not any(map(is_number, line.cells)) or _is_from_pandas(line))
        return len(line.cells) <= self.width or self.request.explicit or all(map(is_number, self._ids(line)))

    def _recurs(self, line: Line) -> bool:
        return any(self.seen[one] > 1 and not is_number(one) for one in self._ids(line))

    def _numeric(self, lines: list[Line]) -> bool:
        rows = [line for line in lines if self._fits(line)]
        if any(line.marked and self._marked_is_row(line) for line in rows):
            return False
        ids = [one for line in rows if not line.marked for one in self._ids(line) if one.lower() not in _MISSING_WORDS]
        return bool(ids) and sum(map(is_number, ids)) >= 0.95 * len(ids)

    def _is_title(self, line: Line, numeric: bool, above_header: bool) -> bool:
        if line.marked:
            return not (self._fits(line) and self._recurs(line))
        if not line.cells:  # unbalanced quotes
            return above_header
        if all(is_number(cell) or not cell for cell in line.cells) or (self._recurs(line) and not numeric):
            return False
        if self._fits(line):
            return numeric and not self._recurs(line) and not all(map(is_number, self._ids(line)))
        return (
            above_header
            or (numeric and not is_number(line.cells[0]))
            or (len(line.cells) == 1 and " " in line.cells[0])
        )

    def _named_is_header(self, line: Line, rest: list[Line], sibling: TableStart | None) -> bool:
        if self.request.names or (sibling and sibling.header) or not self._recurs_elsewhere(line, rest):
            return True
        if self._other_columns_say_header(line, rest):
            return True
        self._ask_if_header(line)

    def _recurs_elsewhere(self, line: Line, rest: list[Line]) -> bool:
        ids = set(self._ids(line))
        return bool(ids & self.known_ids) or any(ids & set(self._ids(other)) for other in rest)

    def _is_header(self, line: Line, rest: list[Line], numeric: bool, expect_none: bool) -> bool:
        ids = self._ids(line)
        if self._numbers_the_columns(line, rest):
            return True
        words = [one for one in ids if not is_number(one) and one.lower() not in _MISSING_WORDS]
        if line.marked or not words or not self._fits(line):
            return False
        by_other_columns = self._other_columns_say_header(line, rest)
        if by_other_columns is not None and (len(words) == len(ids) or not by_other_columns):
            return by_other_columns
        if self._recurs_elsewhere(line, rest) and self._recurs(line):
            return False
        if numeric and len(set(words)) == len(ids) and len(rest) > 1:
            return True
        name_like = [bool(_NAME_LIKE.fullmatch(one)) for one in ids]
        others = [one for other in rest for one in self._ids(other)]
        if not numeric and (expect_none or not all(name_like)):
            return False
        could_be_names = all(name_like) and len(set(ids)) == len(ids)
        if could_be_names and len(others) >= 4 and not any(_NAME_LIKE.fullmatch(one) for one in others):
            return True
        self._ask_if_header(line)

    def _numbers_the_columns(self, line: Line, rest: list[Line]) -> bool:
        """As pandas does for columns with no names. But `0,1` is also a usual first edge."""
        if len(line.cells) > 2 and _is_from_pandas(line):
            return True
        if line.cells != list(map(str, range(self.width))) or len(rest) < 3 or b" " in line.text.strip():
            return False
        if not {*line.cells, "2"} & {one for other in rest for one in self._ids(other)}:
            self._ask_if_header(line)
        return False

    def _other_columns_say_header(self, line: Line, rest: list[Line]) -> bool | None:
        """What the columns of numbers beside the ids say: a header has words there, and a row numbers."""
        verdicts = []
        for column, cell in enumerate(line.cells):
            below = [other.cells[column] for other in rest if column < len(other.cells) and other.cells[column]]
            numbers = bool(below) and sum(map(is_measure, below)) >= 0.9 * len(below)
            if column not in self.columns and numbers and cell and cell.lower() not in _MISSING_WORDS:
                verdicts.append(not is_measure(cell))
        return verdicts[0] if len(set(verdicts)) == 1 else None

    def _ask_if_header(self, line: Line) -> NoReturn:
        self._ask(line, f"a header or a row. Pass {' or '.join(self.request.header_flags)}")

    def _ask(self, line: Line, choice: str) -> NoReturn:
        raise InputError(f"Line {line.number + 1} of {self.name}, {shown(line.text)}, could be {choice}.")
