"""Find where the rows start in a sample, below any comments, titles and header.

A line is dropped or kept only on evidence. Without any, an error asks the user. `plain_files.py` must know of each
rule by which the rows of a later file can change the outcome.
"""

import re
from collections import Counter
from typing import NamedTuple, NoReturn

from dcore_spark.errors import InputError
from dcore_spark.read.columns.header_words import named_pairs
from dcore_spark.read.columns.kinds import kind_word
from dcore_spark.read.columns.numerals import MISSING_VALUE_WORDS
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.columns.value_profiles import ColumnValues
from dcore_spark.read.delimited.delimiter import is_measure, is_number
from dcore_spark.read.files.head import quote_line

_MISSING_WORDS = {*MISSING_VALUE_WORDS, "inf"}
_NAME_LIKE = re.compile(r"[:~]?[^\W\d][^\d@/%]{0,40}\d?")
MAX_LINES_ABOVE_HEADER = 50


class Line(NamedTuple):
    number: int  # from 0
    text: bytes
    cells: list[str]
    marked: bool  # It starts with # or %, and so may be a comment or a row.


class TableStart(NamedTuple):
    first_row: int  # a line number, from 0
    header: list[str] | None
    columns: tuple[int, ...]  # the positions of the id columns
    numeric_ids: bool


def _is_from_pandas(line: Line) -> bool:
    """Return whether the line is `,0,1,...`, the header that pandas writes for an index and unnamed columns."""
    return line.cells == ["", *map(str, range(len(line.cells) - 1))]


def _split_otherwise(line: Line) -> list[list[str]]:
    """Split a line at any usual separator, once with spaces among those and once without."""
    text = line.text.decode(errors="surrogateescape").strip().rstrip(",;|")
    return [[cell.strip("\"'") for cell in re.split(marks, text)] for marks in (r"[\s,;|]+", r"\s*[\t,;|]\s*")]


def _are_numbered_names(cells: list[str], ids: list[str]) -> bool:
    """Return whether the cells are like `Gene1` and `Gene2`, above ids of which none is like `Gene3`."""
    pairs = [pair for pair in named_pairs(cells) if pair.names_vertices or kind_word("".join(pair.stem))]
    return bool(pairs and ids) and not any(vertex.lower().startswith(pairs[0].stem[:1]) for vertex in ids)


class StartFinder:
    """Finds the `TableStart` among a sample's lines, which must not include blank lines or obvious comments.

    `allow_titles` says whether titles may stand above the table. `later_rows` come from further down in the file.
    """

    def __init__(
        self,
        lines: list[Line],
        width: int,
        request: ColumnRequest,
        name: str,
        *,
        allow_titles: bool,
        later_rows: list[list[str]],
    ) -> None:
        self.later_rows = later_rows
        self.lines, self.width, self.request, self.name, self.allow_titles = lines, width, request, name, allow_titles
        self.columns: tuple[int, ...] = ()
        self.known_ids: set[str] = set()
        self.first_file_has_header = False
        self.id_counts: Counter[str] = Counter()  # the number of lines in which each id occurs
        self.mostly_marked = sum(line.marked and len(line.cells) == width for line in lines) > max(len(lines) // 2, 1)

    def find(self, commented_names: list[str] | None, sibling: TableStart | None, known_ids: set[str]) -> TableStart:
        """Return where the table starts.

        `commented_names` are column names from a comment, `sibling` is the start of the input's first file, and
        `known_ids` are ids from another input.
        """
        named_header = None if self.request.header is False else self._find_named_header(sibling)
        names = named_header.cells if named_header else commented_names or (sibling.header if sibling else None)
        if named_header is None and self.request.names and names is None:
            # No line has the specified names. The likeliest header is needed only to list its names in the error.
            names = next((line.cells for line in self.lines if len(line.cells) == self.width), None)
            names = names if names and self.request.header is not False and not any(map(is_number, names)) else None
        self.known_ids, self.first_file_has_header = known_ids, bool(sibling and sibling.header)
        # The start of the rows depends on the id columns, and the evidence for those depends on the rows.
        # So the columns are first guessed without asking, and checked again once the start is known.
        rows = [line for line in self.lines if line is not named_header]
        has_row_names = rows and len(rows[0].cells) == self.width and rows[0].cells[:1] == [""]
        self.columns = self._find_columns(names or (rows[0].cells if has_row_names else None), rows, sibling, ask=False)
        expect_no_header = bool(commented_names or (sibling and not sibling.header))
        try:
            start = self._find_start(named_header, sibling, expect_no_header)
        except InputError:
            # If the columns are in doubt too, that question is asked first.
            self._find_columns(names, rows[named_header is None :], sibling, ask=True)
            raise
        rows = [line for line in self.lines if line.number >= start.first_row]
        columns = self._find_columns(start.header or names, rows, sibling, ask=True)
        if columns == self.columns:
            return start
        self.columns = columns
        return self._find_start(named_header, sibling, expect_no_header)

    def _find_columns(
        self, names: list[str] | None, rows: list[Line], sibling: TableStart | None, *, ask: bool
    ) -> tuple[int, ...]:
        width = max(self.width, len(names or ()))
        if sibling and not (names and names != sibling.header and self.request.is_header(names)):
            header = sibling.header
            same_names = names and header and sorted(names) == sorted(header) and len(set(names)) == len(names)
            if names and header and same_names and not self.request.is_explicit:
                return tuple(names.index(header[column]) for column in sibling.columns)
            return sibling.columns

        def sample() -> list[ColumnValues]:
            cells = [line.cells for line in rows if len(line.cells) > 1 and (self.mostly_marked or not line.marked)]
            cells += [row for row in self.later_rows if len(row) > 1]
            return [[row[i] if i < len(row) else None for row in cells] for i in range(width)]

        return self.request.positions(names, width, self.name, sample, ask=ask)

    def _find_start(self, named_header: Line | None, sibling: TableStart | None, expect_no_header: bool) -> TableStart:
        """Find the start, given the current id columns. `named_header` is a line with known column names, if any."""
        self.id_counts = Counter(vertex for line in self.lines for vertex in set(self._ids(line)))
        self.id_counts.update(self.known_ids)
        at = self.lines.index(named_header) if named_header else self._find_first_table_line()
        if at == len(self.lines):
            return TableStart(self.lines[0].number if self.lines else 0, None, self.columns, False)
        first = self.lines[at]
        # Files that were joined with `cat` repeat their headers.
        rest = [line for line in self.lines[at + 1 :] if line.cells != first.cells]
        numeric = self._has_numeric_ids(rest)
        if self.request.header is not None:
            is_header = self.request.header
        elif named_header:
            is_header = self._confirm_named_header(named_header, rest, sibling)
        else:
            is_header = self._is_header(first, rest, numeric, expect_no_header)
        if not is_header and (not numeric or not all(map(str.isdigit, first.cells))):
            numeric = self._has_numeric_ids(self.lines[at:])
        for line in self.lines[:at]:
            if not is_header and (ends := self._ends_named_with_other_separator(line)):
                if ends != self.columns and not self.request.is_explicit:
                    flags = f"--skip-lines {first.number} --src {ends[0] + 1} --dst {ends[1] + 1}"
                    self._ask(line, f"a header with another separator than the rows below. Mend it, or pass {flags}")
                continue
            if self._is_edge_with_other_separator(line, numeric, is_header):
                choice = "a title, or an edge with another separator than the rows below"
                self._ask(line, f"{choice}. If it is an edge, mend it; if a title, pass --skip-lines {first.number}")
            if not self._is_title(line, numeric, is_header):
                if is_header or self._fits_table(line):
                    self._ask(line, f"a title or a row. If it is a title, pass --skip-lines {first.number}")
                # The line is a bad row, which the scan will report.
                return TableStart(line.number, None, self.columns, numeric)
        return TableStart(first.number + is_header, first.cells if is_header else None, self.columns, numeric)

    def _find_named_header(self, sibling: TableStart | None) -> Line | None:
        """Return the first line that has the names of the requested columns, or repeats the first file's header."""
        for line in self.lines[: MAX_LINES_ABOVE_HEADER if self.allow_titles else 1]:
            if (sibling and line.cells == sibling.header) or (self.request.has_names(line.cells) and not line.marked):
                return line
            if len(line.cells) == self.width and all(map(is_number, line.cells)) and self.request.header is None:
                break
        return None

    def _find_first_table_line(self) -> int:
        """Return the index of the first line that could be a row or the header."""
        for at, line in enumerate(self.lines):
            if line.marked and self._fits_table(line) and self.request.header is None and not self._marked_is_row(line):
                comment_mark = line.text.lstrip()[:1].decode()
                self._ask(line, f"a comment or a row. Pass --comment '{comment_mark}' or --comment none")
            if self._fits_table(line) or not (self.allow_titles or line.marked):
                return at
        return len(self.lines)

    def _marked_is_row(self, line: Line) -> bool:
        """Return whether a line that starts with # or % is a row, as one with a percent-encoded id is."""
        return self.mostly_marked or self._has_recurring_id(line) or bool(re.match(rb"\s*%[0-9A-F]{2}", line.text))

    def _ids(self, line: Line) -> list[str]:
        return [line.cells[column] for column in self.columns if column < len(line.cells) and line.cells[column]]

    def _fits_table(self, line: Line) -> bool:
        """Return whether the line could be a row or the header. pandas leaves a header's first cell empty."""
        if len(self._ids(line)) < len(self.columns):
            return len(line.cells) == self.width > 2 and (not any(map(is_number, line.cells)) or _is_from_pandas(line))
        return len(line.cells) <= self.width or self.request.is_explicit or all(map(is_number, self._ids(line)))

    def _has_recurring_id(self, line: Line) -> bool:
        """Return whether one of the line's text ids also occurs elsewhere, which suggests that the line is a row."""
        return any(self.id_counts[vertex] > 1 and not is_number(vertex) for vertex in self._ids(line))

    def _has_numeric_ids(self, lines: list[Line]) -> bool:
        """Return whether nearly all the ids in these lines are numbers."""
        rows = [line for line in lines if self._fits_table(line)]
        if any(line.marked and self._marked_is_row(line) for line in rows):
            return False
        ids = [
            vertex
            for line in rows
            if not line.marked
            for vertex in self._ids(line)
            if vertex.lower() not in _MISSING_WORDS
        ]
        return bool(ids) and sum(map(is_number, ids)) >= 0.95 * len(ids)

    def _ends_named_with_other_separator(self, line: Line) -> tuple[int, int] | None:
        if line.marked or self._fits_table(line) or len(self.columns) < 2:
            return None
        pairs = [pair for cells in _split_otherwise(line) if len(cells) == self.width for pair in named_pairs(cells)]
        return (pairs[0].src, pairs[0].dst) if pairs else None

    def _is_edge_with_other_separator(self, line: Line, numeric: bool, above_header: bool) -> bool:
        if line.marked or self._fits_table(line) or len(self.columns) < 2:
            return False
        for cells in _split_otherwise(line):
            resplit = line._replace(cells=cells)
            if len(ids := self._ids(resplit)) == len(self.columns):
                has_fitting_words = len(resplit.cells) <= self.width and not numeric
                is_known = not above_header or self._has_an_id_from_below(resplit)
                if (numeric and all(map(is_number, ids))) or (has_fitting_words and is_known):
                    return True
        return False

    def _has_an_id_from_below(self, resplit: Line) -> bool:
        return any(vertex in self.id_counts for vertex in self._ids(resplit))

    def _is_title(self, line: Line, numeric: bool, above_header: bool) -> bool:
        if line.marked:
            return not (self._fits_table(line) and self._has_recurring_id(line))
        if not line.cells:  # Its quotes do not pair up.
            return above_header
        if all(is_number(cell) or not cell for cell in line.cells) or (self._has_recurring_id(line) and not numeric):
            return False
        if self._fits_table(line):
            return numeric and not self._has_recurring_id(line) and not all(map(is_number, self._ids(line)))
        return (
            above_header
            or (numeric and not is_number(line.cells[0]))
            or (len(line.cells) == 1 and " " in line.cells[0])
        )

    def _confirm_named_header(self, line: Line, rest: list[Line], sibling: TableStart | None) -> bool:
        """Confirm that a line with known column names is the header. If those names also occur as ids, ask."""
        if self.request.names or (sibling and sibling.header) or not self._shares_an_id(line, rest):
            return True
        if self._other_columns_say_header(line, rest):
            return True
        self._ask_if_header(line)

    def _shares_an_id(self, line: Line, rest: list[Line]) -> bool:
        ids = set(self._ids(line))
        return bool(ids & self.known_ids) or any(ids & set(self._ids(other)) for other in rest)

    def _is_header(self, line: Line, rest: list[Line], numeric: bool, expect_no_header: bool) -> bool:
        """Return whether a first line without known column names is a header, or ask if nothing tells."""
        ids = self._ids(line)
        if self._numbers_the_columns(line, rest):
            return True
        words = [vertex for vertex in ids if not is_number(vertex) and vertex.lower() not in _MISSING_WORDS]
        if line.marked or all(map(self.request.is_list, words)) or not self._fits_table(line):
            return False
        by_other_columns = self._other_columns_say_header(line, rest)
        if by_other_columns is not None and (len(words) == len(ids) or not by_other_columns):
            return by_other_columns
        if self._shares_an_id(line, rest) and self._has_recurring_id(line):
            return False
        if (numeric and len(set(words)) == len(ids) and len(rest) > 1) or self.request.names_two_sides(ids):
            return True
        name_like = [bool(_NAME_LIKE.fullmatch(vertex)) for vertex in ids]
        others = [vertex for other in rest for vertex in self._ids(other)]
        if not numeric and (expect_no_header or not all(name_like)):
            return False
        could_be_names = all(name_like) and len(set(ids)) == len(ids)
        if _are_numbered_names(ids, others):
            return True
        if could_be_names and len(others) >= 4 and not any(_NAME_LIKE.fullmatch(vertex) for vertex in others):
            return True
        self._ask_if_header(line)

    def _numbers_the_columns(self, line: Line, rest: list[Line]) -> bool:
        """Return whether the line is a header of numbers, as pandas writes. But `0,1` is also a usual first edge."""
        if len(line.cells) > 2 and _is_from_pandas(line):
            return True
        if line.cells != list(map(str, range(self.width))) or len(rest) < 3 or b" " in line.text.strip():
            return False
        if not {*line.cells, "2"} & {vertex for other in rest for vertex in self._ids(other)}:
            self._ask_if_header(line)
        return False

    def _other_columns_say_header(self, line: Line, rest: list[Line]) -> bool | None:
        """Judge by the numeric columns other than the ids, where a header has words and a row has numbers.

        Return None if there are no such columns, or if they disagree.
        """
        votes = []
        for column, cell in enumerate(line.cells):
            below = [other.cells[column] for other in rest if column < len(other.cells) and other.cells[column]]
            numbers = bool(below) and sum(map(is_measure, below)) >= 0.9 * len(below)
            if column not in self.columns and numbers and cell and cell.lower() not in _MISSING_WORDS:
                votes.append(not is_measure(cell))
        return votes[0] if len(set(votes)) == 1 else None

    def _ask_if_header(self, line: Line) -> NoReturn:
        with_header, without = self.request.header_flags
        if self.first_file_has_header:  # Either flag applies to every file, and would misread one of the two.
            fix = (
                f"If it is a row, put the first file's header above it. If every file has a header, pass {with_header}"
            )
            self._ask(line, f"a header or a row. {fix}")
        self._ask(line, f"a header or a row. Pass {with_header} or {without}")

    def _ask(self, line: Line, choice: str) -> NoReturn:
        raise InputError(f"Line {line.number + 1} of {self.name}, {quote_line(line.text)}, could be {choice}.")
