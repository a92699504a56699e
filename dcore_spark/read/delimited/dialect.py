"""Everything that a sample says about how a delimited file is written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dcore_spark.common.formatting import counted
from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.kernels.parse.fields import NO_BYTE, Shape, Syntax
from dcore_spark.read.columns.request import ColumnRequest, direction_column
from dcore_spark.read.delimited.delimiter import (
    cells_of,
    delimiter_name,
    find_delimiter,
    is_number,
    shown,
    syntax_for,
    usual_width,
)
from dcore_spark.read.delimited.look_alikes import refuse_lists_in_cells, refuse_other_layouts
from dcore_spark.read.delimited.row_names import with_a_name_above_row_names
from dcore_spark.read.delimited.spaced_times import further_fields, refuse_shifted_columns
from dcore_spark.read.delimited.table_start import Line, StartFinder, TableStart

_ANY_WIDTH = 2**31
# KONECT's and SNAP's first lines.
_DECLARES_UNDIRECTED = re.compile(rb"%\s*sym\b|#\s*Undirected graph\b")
_DECLARES_BIPARTITE = re.compile(rb"%\s*bip\b")


class ExtraField(NamedTuple):
    """Where an extra column stands in a row."""

    name: str
    position: int
    fields: int  # between spaces a time can take several, which are joined


@dataclass(frozen=True)
class Dialect:
    syntax: Syntax
    shape: Shape
    start: TableStart
    undirected: bool
    sample_ids: frozenset[str] = frozenset()
    has_a_column_of_words: bool = False  # among the ids
    extra: tuple[ExtraField, ...] = ()

    def describe(self) -> str:
        header = self.start.header
        columns = " -> ".join(
            f"{header[column]!r}" if header and column < len(header) else f"column {column + 1}"
            for column in self.start.columns
        )
        above = self.start.first_row - bool(header)
        notes = [f"{delimiter_name(chr(self.syntax.delimiter))}-separated"]
        if above:
            notes.append(f"{counted(above, 'line')} above the table")
        extra = (f"{one.name} column {one.position + 1}" for one in self.extra)
        return ", ".join([*notes, "a header" if header else "no header", columns, *extra])

    def reads_like(self, other: "Dialect") -> bool:
        return (self.shape[:3], self.extra, self.undirected) == (other.shape[:3], other.extra, other.undirected)


def sniff(
    sample: list[bytes],
    options: ReadOptions,
    request: ColumnRequest,
    name: str,
    sibling: Dialect | None = None,
    known_ids: frozenset[str] = frozenset(),
    is_whole: bool = True,
    later: Sequence[bytes] = (),
) -> Dialect | None:
    """None if the sample holds no table. `sibling` is the dialect of the input's first file."""
    markers = {None: b"#%", "none": b""}.get(options.comment, str(options.comment).encode())
    comments, candidates = [], []
    for number, line in list(enumerate(sample))[options.skip_lines or 0 :]:
        text = line.strip()
        marked = bool(text) and text[:1] in markers
        if marked and (options.comment or text[1:2] in (b"", b" ", text[:1])):
            comments.append((number, text))
        elif text.strip(b',;|\t "') and not (number == 0 and re.fullmatch(rb"sep=.", text)):
            candidates.append((number, line, marked))
    if not candidates:
        return None

    if sibling:
        syntax, width = sibling.syntax, sibling.shape.max_width
        width = width if width < _ANY_WIDTH else max(len(cells_of(line, syntax)) for _, line, _ in candidates[:100])
    else:
        unmarked = [line for _, line, marked in candidates if not marked]
        tried = unmarked if len(unmarked) > 1 else [line for _, line, _ in candidates]
        delimiter, width = find_delimiter(tried, options, request, name)
        syntax = syntax_for(delimiter, options)
    lines = [Line(number, line, cells_of(line, syntax), marked) for number, line, marked in candidates]

    lines = with_a_name_above_row_names(lines, width, request, name)

    # SNAP names its columns in a comment.
    while lines[0].marked and request.is_header(cells_of(lines[0].text.strip()[1:], syntax)) and len(lines) > 1:
        comments.append((lines[0].number, lines.pop(0).text.strip()))
    above = [text for number, text in sorted(comments) if number < lines[0].number]
    last_comment = cells_of(above[-1].lstrip(markers + b" "), syntax) if above else []
    commented_names = last_comment if len(last_comment) == width and request.is_header(last_comment) else None

    if above and _DECLARES_BIPARTITE.match(above[0]):
        raise InputError(
            f"{name} declares a bipartite graph, whose two sides both count their ids from 1 and would merge. "
            "Give one side's ids a prefix, and remove that line."
        )
    guessing = not (request.explicit or request.vertices or sibling)
    if guessing:
        unmarked_rows = [line.cells for line in lines if line.cells and not line.marked]
        has_header = any(map(request.is_header, unmarked_rows[:10]))
        refuse_other_layouts(unmarked_rows, name, is_whole=is_whole, has_header=has_header)
        if width == 2:
            refuse_lists_in_cells([row for row in unmarked_rows[has_header:] if len(row) == 2], name)
    later_rows = [cells_of(line, syntax) for line in later if line[:1] not in markers]
    finder = StartFinder(lines, width, request, name, titles=options.skip_lines is None, later_rows=later_rows)
    start = finder.find(commented_names, sibling.start if sibling else None, set(known_ids))
    if not start.numeric_ids and not options.comment:
        _refuse_rows_among_comments(comments, start, syntax, width, set(finder.seen), name)

    rows = [line.cells for line in lines if line.number >= start.first_row and not line.marked]
    if guessing and width > 2:
        refuse_lists_in_cells([[row[end] for end in start.columns] for row in rows if row[max(start.columns) :]], name)
    direction = direction_column(start.header, start.columns) if options.undirected is None else None
    width = max(width, len(start.header or ()))
    if syntax.delimiter != ord(" ") and not start.header and not all(is_number(cell) for row in rows for cell in row):
        width = max(width, usual_width(sample[start.first_row :], syntax))
    names, widest, is_spaced = start.header or commented_names, width, syntax.delimiter == ord(" ")
    if sibling and not start.header:
        positions = {one.name: one.position for one in sibling.extra}
    else:
        positions = request.extra_positions(names, width, name, start.columns)
    if is_spaced and names:
        refuse_shifted_columns(rows, names, start.columns, max(positions.values(), default=None), name)
    if is_spaced and names and request.extra:
        widest = max([width, *map(len, rows)])  # the further fields are clocks
    fields = {one.name: one.fields for one in sibling.extra} if sibling else {}
    if is_spaced and not sibling:
        fields = {one.name: 1 + further_fields(rows, positions[one.name]) for one in request.extra if one.is_time}
    extra = tuple(ExtraField(option, position, fields.get(option, 1)) for option, position in positions.items())
    shape = Shape(
        src=start.columns[0],
        dst=start.columns[1] if len(start.columns) > 1 else -1,
        direction=-1 if direction is None else direction,
        # Between spaces, a missing field leaves no gap, and the next one would be taken for it.
        min_width=width if is_spaced and not request.explicit else 0,
        max_width=_ANY_WIDTH if request.explicit and not (is_spaced and request.extra) else widest,
        marker=markers[0] if markers else NO_BYTE,
        other_marker=markers[-1] if markers else NO_BYTE,
        markers_are_sure=options.comment is not None,
        numeric_ids=start.numeric_ids,
    )
    undirected = bool(above and _DECLARES_UNDIRECTED.match(above[0]))
    words = len(rows) > 2 and any(_has_only_words(rows, column) for column in start.columns)
    return Dialect(syntax, shape, start, undirected, frozenset(finder.seen), words, extra)


def _has_only_words(rows: list[list[str]], column: int) -> bool:
    cells = (row[column] for row in rows if column < len(row))
    return any(cells) and not any(is_number(row[column]) for row in rows if column < len(row))


def _refuse_rows_among_comments(
    comments: list[tuple[int, bytes]], start: TableStart, syntax: Syntax, width: int, ids: set[str], name: str
) -> None:
    """In a graph of words, `# word` is an edge. Above a header it cannot be."""
    for number, text in comments:
        cells = cells_of(text, syntax)
        if number < start.first_row and not start.header and len(cells) == width and ids & set(cells):
            raise InputError(
                f"Line {number + 1} of {name}, {shown(text)}, could be a comment or a row. "
                f"Pass --comment '{text[:1].decode()}' if it is a comment, or --comment none if it is a row."
            )
