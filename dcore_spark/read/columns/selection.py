"""Typed columns: which hold the edges, and the rows in a batch of them."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import to_numpy
from dcore_spark.common.arrow.id_types import STRING, IdType, common_type, uuids_as_text
from dcore_spark.common.formatting import id_text
from dcore_spark.common.options import ReadOptions, flag
from dcore_spark.errors import InputError
from dcore_spark.read.columns.request import ColumnRequest, direction_column
from dcore_spark.read.columns.value_profiles import Values
from dcore_spark.read.rows import Rows


class Column(NamedTuple):
    name: str
    type: IdType


class InputTable(Protocol):
    """A Spark DataFrame, whatever it reads from."""

    @property
    def columns(self) -> list[Column]: ...

    def head(self, positions: list[int]) -> list[list[Any]]:
        """A `Head`."""


Head = Callable[[list[int]], list[list[Any]]]
"""The first `SAMPLE_ROWS` values of the columns at these positions."""
SAMPLE_ROWS = 2000
_NESTED_TYPE = re.compile(r"array|map|struct|variant|\w*list")


class Selection(NamedTuple):
    ends: tuple[int, ...]  # src and dst, or the one column of a vertex list
    direction: int | None
    id_type: IdType
    description: str
    extra: Mapping[str, int]  # by the name of each `ExtraColumn`

    @property
    def positions(self) -> tuple[int, ...]:
        """The columns to read, each once, with the ends first."""
        direction = () if self.direction is None else (self.direction,)
        return tuple(dict.fromkeys((*self.ends, *self.extra.values(), *direction)))

    def rows(self, columns: Sequence[pa.Array], file: str = "") -> Rows:
        """`columns` start with those at `positions`."""
        at = dict(zip(self.positions, columns, strict=False))
        ends = [self.id_type.carried(uuids_as_text(at[end])) for end in self.ends]
        two_way = None if self.direction is None else _says_undirected(at[self.direction])
        extra = {name: at[position] for name, position in self.extra.items()}
        rows = Rows(ends[0], ends[1] if len(ends) > 1 else None, two_way, file=file, extra=extra)
        if not any(ids.null_count for ids in ends):
            return rows
        good = to_numpy(ends[0].is_valid()) & to_numpy(ends[-1].is_valid())
        example = null_example([ids[int(good.argmin())].as_py() for ids in ends])
        return rows.without_bad(~good, NULL_ID, example, file)


NULL_ID = "an id is null"


def periods_of_pandas(what: str) -> InputError:
    return InputError(f"{what} holds periods or intervals of pandas. Convert it with astype(str).")


def null_example(ends: Sequence[object]) -> str:
    return " -> ".join("null" if end is None else repr(end) for end in ends)


def sample_of(columns: Sequence[Column], head: Head) -> list[Values]:
    """As text. A column whose type cannot serve for ids has no values."""
    usable = [i for i, column in enumerate(columns) if column.type.can_be_ids]
    arrays = dict(zip(usable, head(usable), strict=True)) if usable else {}
    rows = max(map(len, arrays.values()), default=0)
    return [
        [None if one is None else id_text(one) for one in arrays[i]] if i in arrays else [None] * rows
        for i in range(len(columns))
    ]


def select(
    columns: Sequence[Column],
    name: str,
    options: ReadOptions,
    request: ColumnRequest,
    head: Head,
    ordered: int | None = None,
) -> Selection:
    names = [column.name for column in columns]
    ends = request.positions(names, len(names), name, lambda: sample_of(columns, head), ordered=ordered)
    return selection_of(columns, ends, name, options, request)


def selection_of(
    columns: Sequence[Column], ends: tuple[int, ...], name: str, options: ReadOptions, request: ColumnRequest
) -> Selection:
    names = [column.name for column in columns]
    description = " -> ".join(repr(names[end]) for end in ends)
    id_type = common_type(columns[ends[0]].type, columns[ends[-1]].type, f"The columns {description} of {name}")
    direction = direction_column(names, ends) if options.undirected is None else None
    if direction is not None and columns[direction].type != STRING:
        direction = None
    extra = request.extra_positions(names, len(names), name, ends)
    for option, position in extra.items():
        if _NESTED_TYPE.match((kind := columns[position].type).name):
            raise InputError(
                f"Column {names[position]!r} of {name} holds {kind} values. Give {flag(option)} a plain column."
            )
    return Selection(ends, direction, id_type, description, extra)


def _says_undirected(types: pa.Array) -> Array:
    import pyarrow.compute as pc

    return to_numpy(pc.match_substring_regex(types.cast(pa.large_string()), "(?i)^ *(undirected|mutual) *$"))
