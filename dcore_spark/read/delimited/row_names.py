"""Recognise the row names that R writes: each row starts with one, and the header has no field above them."""

from itertools import combinations

from dcore_spark.errors import InputError
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.columns.value_profiles import ColumnPair, ColumnProfile
from dcore_spark.read.delimited.delimiter import is_number
from dcore_spark.read.delimited.header_detection import Line

_MAX_COLUMNS_COMPARED = 12


def pad_header_above_row_names(lines: list[Line], width: int, request: ColumnRequest, name: str) -> list[Line]:
    """Return the lines, with an empty name put first in the header if the rows start with R's row names."""
    header, *rest = lines
    rows = [line.cells for line in rest if len(line.cells) == width]
    if len(header.cells) != width - 1 or width < 3 or header.marked or any(map(is_number, header.cells)) or not rows:
        return lines
    row_names, *others = (ColumnProfile(i, [row[i] for row in rows]) for i in range(min(width, _MAX_COLUMNS_COMPARED)))
    if not row_names.values or not row_names.is_unique:
        return lines
    padded = [header._replace(cells=["", *header.cells]), *rest]
    if all(line.text.startswith(b'"') for line in lines):
        return padded
    if not row_names.is_row_number and not request.is_header(header.cells):
        return lines  # The first line is a title.

    # The unique first column could also be the sources of a graph with one edge from each vertex, such as a path.
    # The header would then lack its last name, not its first. The overlap of the columns tells which it is.
    overlap_as_source = ColumnPair(row_names, others[0]).overlap
    overlap_of_others = max((ColumnPair(*two).overlap for two in combinations(others, 2) if two[0].values), default=0)
    if not overlap_as_source or overlap_of_others > 2 * overlap_as_source:
        return padded
    if overlap_as_source > 2 * overlap_of_others or (request.is_explicit and not request.names):
        return lines
    raise InputError(
        f"The header of {name} has one name fewer than its rows have fields, so each row may start with its name, as "
        "R writes it. Give --header, and --src and --dst as positions among the rows' fields."
    )
