"""Refuse text that would parse as an edge list but is something else, such as a matrix or adjacency lists."""

import re
from collections.abc import Iterator, Sequence

from dcore_spark.errors import InputError
from dcore_spark.read.cells.lists import split_flag
from dcore_spark.read.delimited.delimiter import is_matrix_cell, is_number
from dcore_spark.read.source import Totals

Cells = Sequence[Sequence[str]]
_IN_THOUSANDS = re.compile(r"\d{1,3}([, ]\d{3})*")
_AS_ADJACENCY_LIST = "If each line is a vertex and then its out-neighbours, pass --format adjlist."


def refuse_other_layouts(rows: Cells, name: str, *, is_whole: bool, has_header: bool) -> None:
    """Raise if the sample's rows, with any header, look like a matrix, transposed edges, tuples or adjacency lists."""
    if len(rows) < 2:
        return
    if looks_like_a_matrix(rows, is_whole=is_whole):
        raise InputError(
            f"{name} is a grid of numbers, like an adjacency matrix. If each cell that is not 0 is an edge from its "
            "row to its column, pass --format matrix."
        )
    if is_whole and len(rows) == 2 and len(rows[0]) == len(rows[1]) > 4 and all(map(str.isdigit, [*rows[0], *rows[1]])):
        raise InputError(f"{name} has two long rows, like all sources above all targets. Save it with one edge a line.")
    if all(row[0].startswith(("(", "[")) and row[-1].endswith((")", "]")) for row in rows[1:-1] or rows) and any(
        row[0].count("(") + row[0].count("[") > row[0].count(")") + row[0].count("]") for row in rows
    ):
        raise InputError(f"{name} holds printed tuples or lists, whose brackets would join the ids. Save it as CSV.")
    if not has_header and _is_ragged(rows) and len({row[0] for row in rows}) == len(rows) and _tails_are_ids(rows):
        if _is_a_grid_of_marks(rows[len(rows) // 2 :]):  # below any titles
            raise InputError(f"{name} is a grid of marks. Save each as the number 1, and then read it as a matrix.")
        raise InputError(
            f"{name} has lines of several lengths, each starting with another id. {_AS_ADJACENCY_LIST} "
            "If it is an edge list, give every row the same number of fields."
        )


def looks_like_a_matrix(rows: Cells, *, is_whole: bool) -> bool:
    """Return whether the rows look like an adjacency matrix, with or without labels."""
    labels = [cell for cell in rows[0] if cell]
    width = max(map(len, rows[1:]), default=0)  # Empty cells at a row's end were dropped.
    row_labels = [row[0] for row in rows[1:]]
    if len(rows) > 2 and len(labels) > 1 and row_labels in (labels[: len(row_labels)], labels[1 : len(rows)]):
        return width > 2 and all(is_matrix_cell(cell) for row in rows[1:20] for cell in row[1:])
    body = rows if all(map(is_matrix_cell, rows[0])) else rows[1:]
    size = len(body[0])
    if size < 3 or (len(body) != size if is_whole else size <= max(len(body), 50)):
        return False
    if not all(len(row) == size and all(map(is_matrix_cell, row)) for row in body[:50]):
        return False
    numbers = [[float(cell) if is_number(cell) else 0 for cell in row] for row in body[:50]]
    zeros = sum(row.count(0) for row in numbers) / (len(numbers) * size)
    symmetric = all(row[j] == numbers[j][i] for i, row in enumerate(numbers) for j in range(i))
    binary = {number for row in numbers for number in row} <= {0, 1}
    return binary or zeros >= 0.4 or (symmetric and size > 3) or all(row[i] == 0 for i, row in enumerate(numbers))


def _is_a_grid_of_marks(rows: Cells) -> bool:
    """A list of neighbours has no gaps, and does not name one vertex again and again."""
    has_gaps_or_repeats = any("" in row or len(set(row)) < len(row) - 1 for row in rows)
    return len(rows) > 2 and has_gaps_or_repeats and len({cell for row in rows for cell in row[1:]}) <= 3


def _is_ragged(rows: Cells) -> bool:
    widths = set(map(len, rows))
    return len(widths) > 2 or (len(widths) == 2 and 2 < max(widths) <= 4)


def _tails_are_ids(rows: Cells) -> bool:
    """Return whether the fields after the second look like ids, and not like weights or comments."""
    ids = {cell.rstrip(":") for row in rows for cell in row[:2]}
    tails = [cell for row in rows for cell in row[2:] if cell]
    many_lengths = len({len(row) for row in rows}) > 2
    return 2 * sum(cell in ids for cell in tails) >= len(tails) or (many_lengths and all(map(str.isdigit, tails)))


def refuse_lists_in_cells(edges: Cells, name: str) -> None:
    """Raise if the targets' cells hold lists of ids, as in `1<TAB>2,3`."""
    sources, targets = [edge[0] for edge in edges], [edge[1] for edge in edges]
    known = set(sources)
    lists = [items for cell in targets if cell not in known and len(items := re.findall(r"[^\s,;|\[\]{}]+", cell)) > 1]
    items = [item for ids in lists for item in ids]
    if 5 * len(lists) < len(targets) or not items or len(known) < len(sources) - 1:
        return
    are_numbers = all(map(str.isdigit, [*items, *sources[1:]])) and not all(map(_IN_THOUSANDS.fullmatch, targets))
    if 2 * sum(item in known for item in items) > len(items) or are_numbers:
        example = max(targets, key=len)
        raise InputError(
            f"{name} has lists of ids where a target belongs, such as {example[:80]!r}. To make an edge for each id, "
            f"pass {split_flag(example)}."
        )


def refuse_a_line_of_counts(rows: Iterator[list[str]], totals: Totals, name: str) -> None:
    """Raise if the first row could be `vertices edges` or `rows columns entries`, and not an edge.

    Only the number of rows in the whole file tells, so this runs after the scan.
    """
    first = next(rows, [])
    if not totals.id_range or totals.rows < 4 or not 2 <= len(first) <= 3 or first[-1] != str(totals.rows - 1):
        return
    if not all(cell.isascii() and cell.isdigit() for cell in first):
        return
    *vertices, edges = map(int, first)
    others = {int(cell) for row in rows for cell in row[:2] if cell.isascii() and cell.isdigit()}
    is_usual_edge = len(vertices) == 1 and {*vertices, edges} <= others
    if others and max(vertices) >= max(others) and not is_usual_edge:
        raise InputError(
            f"The first row of {name}, '{' '.join(first)}', could count the vertices and the {edges:,} edges "
            "below it. Pass --header if it does, or --no-header if it is an edge."
        )
