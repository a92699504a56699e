"""R's header has one field fewer than its rows, which start with their names."""

from itertools import combinations

from dcore_spark.errors import InputError
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.columns.value_profiles import Link, Profile
from dcore_spark.read.delimited.delimiter import is_number
from dcore_spark.read.delimited.table_start import Line

_MOST_COLUMNS_COMPARED = 12


def with_a_name_above_row_names(lines: list[Line], width: int, request: ColumnRequest, name: str) -> list[Line]:
    header, *rest = lines
    rows = [line.cells for line in rest if len(line.cells) == width]
    if len(header.cells) != width - 1 or width < 3 or header.marked or any(map(is_number, header.cells)) or not rows:
        return lines
    row_names, *others = (Profile(i, [row[i] for row in rows]) for i in range(min(width, _MOST_COLUMNS_COMPARED)))
    if not row_names.values or not row_names.is_unique:
        return lines
    named = [header._replace(cells=["", *header.cells]), *rest]
    if all(line.text.startswith(b'"') for line in lines):
        return named
    if not row_names.counts_rows and not request.is_header(header.cells):
        return lines  # a title

    # Or else the header leaves out a last column, above a list with one edge from each vertex, such as a path.
    as_source = Link(row_names, others[0]).overlap
    without_it = max((Link(*two).overlap for two in combinations(others, 2) if two[0].values), default=0)
    if not as_source or without_it > 2 * as_source:
        return named
    if as_source > 2 * without_it or (request.explicit and not request.names):
        return lines
    raise InputError(
        f"The header of {name} has one name fewer than its rows have fields, so each row may start with its name, as "
        "R writes it. Give --header, and --src and --dst as positions among the rows' fields."
    )
