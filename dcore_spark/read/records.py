"""*Records*: an input's own rows, whole, as `filter` hands them back.

While the rows are chosen, a record keeps the form that is cheapest to carry, such as a line of text. Only the chosen
ones are split into columns.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pyarrow as pa

from dcore_spark.common.arrow.buffers import bytes_of, texts_from
from dcore_spark.errors import InputError
from dcore_spark.kernels.parse.fields import Syntax
from dcore_spark.kernels.parse.whole_lines import split_into_columns
from dcore_spark.read.files.encodings import require_utf8
from dcore_spark.read.files.head import quote_line


def numbered_schema(types: Sequence[pa.DataType]) -> pa.Schema:
    """Name the columns c0, c1 and so on, since their own names may repeat, or be empty."""
    return pa.schema((f"c{position}", kind) for position, kind in enumerate(types))


def numbered_batch(columns: Sequence[pa.Array]) -> pa.RecordBatch:
    return pa.RecordBatch.from_arrays(list(columns), schema=numbered_schema([column.type for column in columns]))


class TypedRecords(NamedTuple):
    """Records that are columns already."""

    names: list[str]
    schema: pa.Schema | None  # None for a table that Spark opened


class RowNumbers(NamedTuple):
    """Records that are positions in a table in memory."""

    schema: pa.Schema = numbered_schema([pa.int64()])


@dataclass(frozen=True)
class TextRecords:
    """Records that are lines of delimited text, each with the values of its partition folders."""

    input_name: str
    syntax: Syntax
    names: list[str]  # of the lines' columns, and then of the folders'
    has_header: bool
    folder_columns: int

    @property
    def schema(self) -> pa.Schema:
        return numbered_schema([pa.large_binary(), *[pa.large_string()] * self.folder_columns])

    @property
    def column_schema(self) -> pa.Schema:
        return numbered_schema([pa.string()] * len(self.names))

    def to_columns(self, records: pa.RecordBatch) -> pa.RecordBatch:
        """Split the lines. The values stay text, so that `007` and `1.50` stay as they are."""
        lines, *from_folders = records.columns
        offsets, text = bytes_of(lines)
        ends, content, too_wide = split_into_columns(text, offsets, self.syntax, len(self.names) - self.folder_columns)
        if too_wide >= 0:
            raise InputError(
                f"A row of {self.input_name} has more fields than the table has columns: "
                f"{quote_line(lines[too_wide].as_py())}. Mend it, so that no value is lost."
            )
        columns = [texts_from(bounds - bounds[0], content[bounds[0] :], pa.large_string()) for bounds in ends]
        require_utf8(columns, self.input_name)
        return numbered_batch([column.cast(pa.string()) for column in (*columns, *from_folders)])


@dataclass(frozen=True)
class JsonRecords:
    """Records that are JSON objects as text. Any of them may bring a new key, so the columns are settled last."""

    kinds: dict[str, frozenset[str]]
    """The kinds of value that each key has, as `_kind_of` names them."""
    schema = numbered_schema([pa.large_binary()])
    KINDS_SCHEMA = numbered_schema([pa.string(), pa.string()])

    @classmethod
    def of(cls, objects: Sequence[dict[str, Any]]) -> "JsonRecords":
        return cls({}).with_kinds(_kinds_in(objects))

    @staticmethod
    def find_kinds(records: pa.RecordBatch) -> pa.RecordBatch:
        """Return the distinct pairs of a key and a kind, for `with_kinds`."""
        return _kinds_in(_objects_in(records))

    def with_kinds(self, found: pa.RecordBatch | pa.Table) -> "JsonRecords":
        kinds = dict(self.kinds)
        for key, kind in zip(*(column.to_pylist() for column in found.columns), strict=True):
            kinds[key] = kinds.get(key, frozenset()) | {kind} - {"NoneType"}
        return replace(self, kinds=kinds)

    @property
    def names(self) -> list[str]:
        return list(self.kinds)

    @property
    def column_schema(self) -> pa.Schema:
        return numbered_schema(list(map(_type_for, self.kinds.values())))

    def to_columns(self, records: pa.RecordBatch) -> pa.RecordBatch:
        """A key with nested values, or with values of several kinds, becomes text."""
        objects, columns = _objects_in(records), []
        for key, kind in zip(self.kinds, self.column_schema.types, strict=True):
            values = [record.get(key) for record in objects]
            columns.append(pa.array(map(_as_text, values) if kind == pa.string() else values, kind))
        return numbered_batch(columns)


def _objects_in(records: pa.RecordBatch) -> list[dict[str, Any]]:
    return list(map(json.loads, records.column(0).to_pylist()))


def _kinds_in(objects: Sequence[dict[str, Any]]) -> pa.RecordBatch:
    pairs = dict.fromkeys((key, _kind_of(value)) for record in objects for key, value in record.items())
    return numbered_batch([pa.array([pair[part] for pair in pairs], pa.string()) for part in (0, 1)])


def _kind_of(value: object) -> str:
    if type(value) is int and abs(value) > 2**53:  # No float holds it exactly.
        return "long" if -(2**63) <= value < 2**63 else "huge"
    return type(value).__name__


def _type_for(kinds: frozenset[str]) -> pa.DataType:
    types = (({"bool"}, pa.bool_()), ({"int", "long"}, pa.int64()), ({"int", "float"}, pa.float64()))
    return next((kind for allowed, kind in types if kinds and kinds <= allowed), pa.string())


def _as_text(value: object) -> str | None:
    text = value if isinstance(value, str) or value is None else json.dumps(value, ensure_ascii=False)
    return text and text.encode(errors="backslashreplace").decode()


Records = TypedRecords | RowNumbers | TextRecords | JsonRecords
