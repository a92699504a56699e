"""Select the columns of a typed table, such as Parquet or a DataFrame, and turn batches of them into `Rows`."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import to_numpy
from dcore_spark.common.arrow.id_types import BINARY, STRING, IdType, common_type, uuids_as_text
from dcore_spark.common.formatting import id_text
from dcore_spark.common.options import ReadOptions, flag
from dcore_spark.errors import InputError
from dcore_spark.read.columns.kinds import evidence_of_names
from dcore_spark.read.columns.request import ColumnRequest, direction_column
from dcore_spark.read.columns.value_profiles import ColumnValues
from dcore_spark.read.rows import Rows, null_example
from dcore_spark.read.side_evidence import SideEvidence


class TypedColumn(NamedTuple):
    """The name and the type of one column of a typed table."""

    name: str
    type: IdType


class InputTable(Protocol):
    """A table that Spark has opened as a DataFrame, whatever it reads from."""

    @property
    def columns(self) -> list[TypedColumn]: ...

    def head(self, positions: list[int]) -> list[list[Any]]:
        """Return the first `SAMPLE_ROWS` values of each of the columns at these positions."""


FirstValues = Callable[[list[int]], list[list[Any]]]
"""Returns the first `SAMPLE_ROWS` values of each of the columns at these positions, as `InputTable.head` does."""
SAMPLE_ROWS = 2000
_NESTED_TYPE = re.compile(r"array|map|struct|variant|\w*list")


class Selection(NamedTuple):
    """The positions of the columns that were chosen from a typed table."""

    ends: tuple[int, ...]  # src and dst, or the one column of a vertex list
    direction: int | None  # Gephi's Type column
    id_type: IdType
    description: str
    extra: Mapping[str, int]  # the position of each `ExtraColumn`, by its name
    evidence: SideEvidence = SideEvidence()
    is_bipartite: bool = False
    lists_targets: bool = False  # whether it is a list of the vertices on a bipartite graph's second side
    lists: tuple[int, ...] = ()  # the ends whose cells are typed lists
    keeps_incomplete_rows: bool = False
    record_width: int = 0
    """If it is not 0, so many further columns come after those at `positions`, and make up the rows' records."""

    @property
    def positions(self) -> tuple[int, ...]:
        """The columns to read, each once, with the ends first."""
        direction = () if self.direction is None else (self.direction,)
        return tuple(dict.fromkeys((*self.ends, *self.extra.values(), *direction)))

    def numeric_others(self, columns: Sequence[TypedColumn]) -> list[int]:
        """Return the positions of the columns of numbers that are not read."""
        return [at for at, column in enumerate(columns) if column.type.is_number and at not in self.positions]

    def rows(self, columns: Sequence[pa.Array], file: str = "") -> Rows:
        """Turn one batch into `Rows`, dropping those with a null id. `columns` start with those at `positions`."""
        by_position = dict(zip(self.positions, columns, strict=False))
        ends = [self.id_type.encode_ids(uuids_as_text(by_position[end])) for end in self.ends]
        two_way = None if self.direction is None else _says_undirected(by_position[self.direction])
        extra = {name: by_position[position] for name, position in self.extra.items()}
        rows = Rows(ends[0], ends[1] if len(ends) > 1 else None, two_way, file=file, extra=extra)
        if self.record_width:
            rows = rows._replace(
                records=pa.record_batch(columns[len(self.positions) :], [f"c{i}" for i in range(self.record_width)])
            )
        if any(ids.null_count for ids in ends) and not (self.keeps_incomplete_rows or self.lists):
            is_valid = to_numpy(ends[0].is_valid()) & to_numpy(ends[-1].is_valid())
            example = null_example([ids[int(is_valid.argmin())].as_py() for ids in ends])
            rows = rows.without_bad(~is_valid, NULL_ID, example, file)
        if self.lists_targets:
            return rows.as_targets()
        return rows.one_way(file) if self.is_bipartite else rows

    def with_sides(self, names: Sequence[str], where: str, options: ReadOptions, request: ColumnRequest) -> "Selection":
        """Add what the columns' names say about the sides of a bipartite graph."""
        if request.vertices:
            return self._replace(lists_targets=request.lists_targets(names, self.ends, where))
        evidence = evidence_of_names(names, self.ends)
        return self._replace(evidence=evidence, is_bipartite=evidence.holds(options))


NULL_ID = "an id is null"


def pandas_periods_error(what: str) -> InputError:
    return InputError(f"{what} holds periods or intervals of pandas. Convert it with astype(str).")


def sample_as_text(columns: Sequence[TypedColumn], first_values: FirstValues) -> list[ColumnValues]:
    """Return each column's first values as text. They are all None if its type cannot serve for ids."""
    usable = [i for i, column in enumerate(columns) if column.type.item.can_be_ids]
    arrays = dict(zip(usable, first_values(usable), strict=True)) if usable else {}
    rows = max(map(len, arrays.values()), default=0)
    return [list(map(sample_text, arrays[i])) if i in arrays else [None] * rows for i in range(len(columns))]


def first_id(cell: Any) -> Any:
    """In guessing the ends, a list's first id stands for it."""
    return next(iter(cell), None) if isinstance(cell, list) else cell


def sample_text(cell: Any) -> str | None:
    value = first_id(cell)
    return None if value is None else id_text(value)


def select_columns(
    columns: Sequence[TypedColumn],
    name: str,
    options: ReadOptions,
    request: ColumnRequest,
    first_values: FirstValues,
    ordered: int | None = None,
) -> Selection:
    """Find the ends among the columns, and return their `Selection`."""
    names = [column.name for column in columns]
    ends = request.positions(names, len(names), name, lambda: sample_as_text(columns, first_values), ordered=ordered)
    return selection_with_ends(columns, ends, name, options, request)


def selection_with_ends(
    columns: Sequence[TypedColumn], ends: tuple[int, ...], name: str, options: ReadOptions, request: ColumnRequest
) -> Selection:
    """Return the `Selection` with these ends, adding their id type, the direction column and the extra columns."""
    names = [column.name for column in columns]
    description = " -> ".join(repr(names[end]) for end in ends)
    first, second, what = columns[ends[0]].type, columns[ends[-1]].type, f"The columns {description} of {name}"
    # Lists at both ends are more likely to be compound ids, such as coordinates, and are refused.
    lists = tuple(end for end in ends if columns[end].type.is_list and first.is_list != second.is_list)
    if lists:
        first, second = first.item, second.item
    if options.split and STRING not in (first, second):
        raise InputError(f"{what} hold no text, so there is nothing to split. Drop --split.")
    if request.bipartite_edges and request.bipartite_edges.id_type == STRING:
        id_type = _type_of_two_sides(first, STRING, what)
    elif options.split or (not request.vertices and evidence_of_names(names, ends).holds(options)):
        id_type = _type_of_two_sides(first, second, what)
    else:
        id_type = common_type(first, second, what)
    direction = direction_column(names, ends, options)
    if direction is not None and columns[direction].type != STRING:
        direction = None
    extra = request.extra_positions(names, len(names), name, ends)
    for asked, position in zip(request.extra, extra.values(), strict=True):
        if _NESTED_TYPE.match((column_type := columns[position].type).name):
            raise InputError(
                f"Column {names[position]!r} of {name} holds {column_type} values. "
                f"Give {flag(asked.option)} a plain column."
            )
    selection = Selection(
        ends,
        direction,
        id_type,
        description + request.note_on_direction(names, ends),
        extra,
        lists=lists,
        keeps_incomplete_rows=request.keeps_incomplete_rows,
    )
    return selection.with_sides(names, name, options, request)


def _type_of_two_sides(first: IdType, second: IdType, what: str) -> IdType:
    """Return the common type, or else strings: two sides' ids are never compared. Bytes have no text to cast to."""
    try:
        return common_type(first, second, what)
    except InputError:
        if all(id_type.can_be_ids and id_type != BINARY for id_type in (first, second)):
            return STRING
        raise


def _says_undirected(types: pa.Array) -> Array:
    import pyarrow.compute as pc

    return to_numpy(pc.match_substring_regex(types.cast(pa.large_string()), "(?i)^ *(undirected|mutual) *$"))
