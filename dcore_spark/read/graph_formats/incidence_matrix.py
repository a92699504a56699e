"""Read the rows of a matrix as text, and open one with two sides. A first pass finds its shape and labels."""

import re
from functools import partial
from typing import NamedTuple

import pyarrow as pa

from dcore_spark.common.arrow.id_types import STRING
from dcore_spark.common.options import ReadOptions
from dcore_spark.common.system.locations import FileEntry
from dcore_spark.errors import InputError
from dcore_spark.read.columns.kinds import is_id_name, kind_word
from dcore_spark.read.delimited.delimiter import is_matrix_cell, is_number, split_cells, syntax_for
from dcore_spark.read.files.streams import after_last_break, line_blocks, utf8_chunks
from dcore_spark.read.graph_formats.adjacency_lines import (
    MAX_ADJACENCY_LINE_BYTES,
    AdjacencyLine,
    InOrderDecoder,
    InOrderReader,
)
from dcore_spark.read.side_evidence import SideEvidence, label_evidence, require_plain_labels, shape_evidence
from dcore_spark.read.source import Scan, Source, TextScan
from dcore_spark.read.tables.two_sides import listed_side

_LABEL_AND_CELLS = re.compile(r".[^\s,;][^\t,;]*[\t,; ][-+\d.eE\t,; ]+")


class CellSplitter:
    """Splits a matrix's lines at the delimiter that the first one has."""

    def __init__(self, options: ReadOptions) -> None:
        self._options, self._delimiter = options, options.delimiter
        self._comment_marks = () if options.comment == "none" else tuple(options.comment or "#%")
        self.comment_like_a_row: str | None = None
        """The first comment that could be a labelled row, unless the options say what a comment is."""

    def __call__(self, line: str) -> list[str] | None:
        """Return the cells, which are none if the quotes do not pair up; or None for a blank line or a comment."""
        if line.startswith(self._comment_marks):
            if self._options.comment is None and _LABEL_AND_CELLS.fullmatch(line):
                self.comment_like_a_row = self.comment_like_a_row or line
            return None
        if not line.strip():
            return None
        self._delimiter = self._delimiter or next((delimiter for delimiter in "\t;," if delimiter in line), " ")
        return split_cells(line.encode(), syntax_for(self._delimiter, self._options))


class MatrixOutline(NamedTuple):
    """A matrix's labels. Without any, rows and columns are numbered from 0."""

    rows: list[str]
    columns: list[str]
    has_header: bool
    has_row_labels: bool
    may_have_row_labels: bool  # The first column holds distinct numbers, under a name like the other columns'.
    comment_like_a_row: str | None

    @classmethod
    def of(cls, file: FileEntry, options: ReadOptions) -> "MatrixOutline":
        split, firsts, width = CellSplitter(options), [], 0
        top: list[list[str]] = []
        with file.open() as stream:
            chunks = utf8_chunks(stream, str(file.location), options.encoding)
            for block in line_blocks(chunks, MAX_ADJACENCY_LINE_BYTES, after_last_break):
                for line in block.splitlines():
                    if cells := split(line.decode(errors="replace").removeprefix("\ufeff")):
                        firsts.append(cells[0])
                        width = max(width, len(cells))
                        top += [cells] if len(top) < 2 else []
        first, second = (*top, [], [])[:2]
        starts_with_a_row = all(map(is_matrix_cell, first)) and not _is_a_header_of_numbers(first, second, firsts)
        has_header = not starts_with_a_row if options.header is None else options.header
        firsts = firsts[has_header:]
        has_words = sum(not is_matrix_cell(cell) for cell in firsts) > len(firsts) / 2
        if has_header and options.header is None and has_words and first[0] and set(first[1:]) <= {"0", "1"}:
            has_header, firsts = False, [first[0], *firsts]  # The first line is a labelled row, like the others.
        if not has_header:
            labels, has_corner = list(map(str, range((width if "" in first else len(first)) - has_words))), has_words
            if has_words and len(labels) == len(firsts) and not options.bipartite:
                labels = firsts  # A square matrix may name only its rows.
        elif len(second) == len(first) + 1 or (has_words and first[:1] == firsts[:1]):
            labels, has_corner = first, True  # R writes no cell above the rows' labels.
        else:
            has_corner = has_words or _is_corner(first, firsts)
            labels = first[has_corner:]
        is_unclear = has_header and not has_corner and len(set(firsts)) == len(firsts) > 2
        rows = firsts if has_corner else list(map(str, range(len(firsts))))
        return cls(rows, labels, has_header, has_corner, is_unclear, split.comment_like_a_row)

    @property
    def evidence(self) -> SideEvidence:
        by_shape = shape_evidence(len(self.rows), len(self.columns))
        if not (self.has_header and self.has_row_labels):
            return by_shape if self.rows else SideEvidence(by_shape.sides)
        # Words that both axes share mean the same things, while numbers may count two kinds of thing from 1.
        by_labels = label_evidence(self.rows, self.columns)
        return by_shape if not by_labels.reason and all(map(is_number, self.columns)) else by_labels


def _is_a_header_of_numbers(first: list[str], second: list[str], firsts: list[str]) -> bool:
    """Tell `,7,8,9` above labelled rows from the first row of a matrix whose diagonal is blank."""
    if first[:1] != [""] or len(set(first)) < len(first):
        return False
    return set(first) == set(firsts) or second[1:2] != [""] or len(firsts) != len(first)


def _is_corner(header: list[str], firsts: list[str]) -> bool:
    """Return whether the header's first cell stands above the rows' labels, although those are numbers."""
    if not header or not header[0] or header[1:2] == firsts[:1]:
        return bool(header)
    corner, *others = header
    if all(map(is_number, others)):
        return not is_number(corner)
    is_named = is_id_name(corner) or kind_word(corner) is not None
    return is_named and len(set(firsts)) == len(firsts) and not any(map(kind_word, others))


class MatrixReader(InOrderReader):
    """Reads one row a line. Rows without labels take the columns' if the matrix `is_square`, or else their numbers."""

    def __init__(self, outline: MatrixOutline, options: ReadOptions, *, is_square: bool = False) -> None:
        self._outline, self._split, self._is_square = outline, CellSplitter(options), is_square
        self._row = -1 - outline.has_header

    def __call__(self, line: str) -> AdjacencyLine | None:
        if not line.strip(",;\t ") or (cells := self._split(line)) is None:
            return None
        if not cells:
            raise ValueError("it cannot be split into cells")
        self._row += 1
        if self._row < 0:
            return None
        columns = self._outline.columns
        vertex = cells.pop(0) if self._outline.has_row_labels else str(self._row)
        if self._is_square and not self._outline.has_row_labels:
            vertex = columns[self._row % len(columns)]
        blanks = len(line) - len(line.rstrip(",;\t"))  # Splitting drops the empty cells at the end.
        cells += [""] * min(blanks, len(columns) - len(cells))
        if len(cells) != len(columns) or not all(map(is_matrix_cell, cells)):
            raise ValueError(f"it is not a row of {len(columns):,} numbers")
        filled = (label for label, cell in zip(columns, cells, strict=True) if is_number(cell) and float(cell))
        return AdjacencyLine(vertex, list(filled))

    def missing(self) -> str | None:
        rows, columns = self._row + 1, len(self._outline.columns)
        return f"has {rows:,} rows and {columns:,} columns" if self._is_square and rows != columns else None


def read_incidence_matrix(file: FileEntry, outline: MatrixOutline, encoding: str, options: ReadOptions) -> Source:
    name = str(file.location)
    if not outline.columns:
        raise InputError(f"The first line of {name} has one cell, so no matrix starts there. Remove any title.")
    if outline.may_have_row_labels:
        raise InputError(
            f"The first column of {name}, {outline.columns[0]!r}, could hold cells or the rows' labels. If it holds "
            "labels, leave its name empty; if cells, put a column of labels before it."
        )
    if outline.comment_like_a_row:
        raise InputError(
            f"{name} has the line {outline.comment_like_a_row[:60]!r}, which could be a comment or a row. Pass "
            "--comment none if such lines are rows, or --comment '#%' if they are comments."
        )
    require_plain_labels(name, outline.rows, outline.columns, options)
    decoder = InOrderDecoder(options, encoding, partial(MatrixReader, outline._replace(rows=[]), options))
    columns = listed_side(pa.array(outline.columns, pa.large_string()), STRING, are_targets=True)
    scans: list[Scan] = [TextScan([file], decoder), columns]
    return Source(name, "a matrix, row -> column", scans, None).with_sides(outline.evidence, options)
