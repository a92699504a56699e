"""Turn JSON records into `Rows`, once their keys are chosen."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from dcore_spark.common.arrow.batches import ROWS_PER_BATCH
from dcore_spark.common.arrow.buffers import bytes_of, is_list
from dcore_spark.common.arrow.id_types import LONG, STRING, IdType, common_type
from dcore_spark.errors import InputError
from dcore_spark.read.columns.numerals import MISSING_VALUE_WORDS, parse_rewritten_integer
from dcore_spark.read.columns.selection import NULL_ID, Selection, TypedColumn
from dcore_spark.read.files.head import line_too_long_error, quote_line, split_lines
from dcore_spark.read.files.partitions import Partitions
from dcore_spark.read.files.streams import utf8_chunks
from dcore_spark.read.files.text_decoder import LineParser, ParseTask, TextDecoder
from dcore_spark.read.records import numbered_batch
from dcore_spark.read.rows import RowFault, Rows, null_example
from dcore_spark.read.tables.json_stream import MAX_RECORD_BYTES, parse_line, stream_records

_TYPE_NAMES = {float: "double", bool: "boolean", list: "array", dict: "struct"}


@dataclass(frozen=True)
class JsonDecoder(TextDecoder):
    is_json_lines: bool
    selection: Selection
    selected: list[TypedColumn]  # the columns at `selection.positions`, with the types that the sample suggests
    partitions: Partitions
    keeps_records: bool = False

    @property
    def splittable(self) -> bool:
        return self.is_json_lines and super().splittable

    @property
    def longest_line(self) -> int:
        return MAX_RECORD_BYTES

    def start(self, file: str, first_lines: pa.Array | None) -> tuple[int, "_JsonParser"]:
        return 0, _JsonParser(self, file)

    def parse_tasks(self, stream: BinaryIO, file: str) -> Iterator[ParseTask]:
        if self.is_json_lines:
            yield from super().parse_tasks(stream, file)
            return
        records = stream_records(utf8_chunks(stream, file, self.options.encoding), file)
        while batch := list(islice(records, ROWS_PER_BATCH // 8)):
            yield partial(_JsonParser(self, file).rows_from_records, batch)


class _JsonParser(LineParser):
    def __init__(self, decoder: JsonDecoder, file: str) -> None:
        self._decoder, self._file = decoder, file
        partitions = decoder.partitions
        self._from_folders = {
            column.name: None if (text := partitions.value(file, column.name)) is None else _as_json(text, column.type)
            for column in partitions.columns
        }

    def parse_block(self, block: bytes) -> Rows:
        return self.parse_lines(split_lines(block, self._decoder.options))

    def parse_lines(self, lines: pa.Array) -> Rows:
        if np.diff(bytes_of(lines)[0]).max(initial=0) > MAX_RECORD_BYTES:
            raise line_too_long_error(self._file, MAX_RECORD_BYTES)
        if rows := self._parse_with_arrow(lines):
            return rows
        records = (parse_line(line) for line in lines.to_pylist() if line.strip())
        return self.rows_from_records(
            [item for record in records for item in (record if isinstance(record, list) else [record])]
        )

    def _parse_with_arrow(self, lines: pa.Array) -> Rows | None:
        """Parse with Arrow, which is ten times faster. Return None unless every line has ids of the sample's type."""
        from pyarrow import json as arrow_json

        selection, selected = self._decoder.selection, self._decoder.selected
        id_type = selected[0].type.item
        if (
            self._decoder.keeps_records
            or any(column.name in self._from_folders for column in selected)
            or id_type not in (LONG, STRING)
            or any(
                column.type.is_list != (end in selection.lists)
                for column, end in zip(selected, selection.ends, strict=False)
            )
            or selected[len(selection.ends) - 1].type.item != id_type
        ):
            return None
        offsets, text = bytes_of(lines)
        schema = pa.schema({column.name: column.type.arrow for column in selected})
        try:
            table = arrow_json.read_json(
                pa.BufferReader(pa.py_buffer(text[offsets[0] : offsets[-1]])),
                arrow_json.ReadOptions(use_threads=False, block_size=min(int(offsets[-1] - offsets[0]) + 1, 2**31 - 1)),
                arrow_json.ParseOptions(schema, unexpected_field_behavior="ignore"),
            )
            table.validate(full=True)
        except pa.ArrowException:
            return None
        columns = [column.combine_chunks() for column in table.columns]
        ends = [ids.flatten() if is_list(ids) else ids for ids in columns[: len(selection.ends)]]
        if table.num_rows != len(lines) or any(ids.null_count for ids in ends):
            return None
        if id_type == STRING and not all(np.diff(bytes_of(ids)[0]).all() for ids in ends):
            return None  # An id is empty.
        rows = selection._replace(id_type=id_type).rows(columns, self._file)
        return rows._replace(has_typed_strings=id_type == STRING)

    def rows_from_records(self, records: list[Any]) -> Rows:
        """Turn parsed records into rows, counting as bad those that are no objects or lack an end."""
        selection, names = self._decoder.selection, [column.name for column in self._decoder.selected]
        end_count = len(selection.ends)
        keeps_incomplete_rows = selection.keeps_incomplete_rows or bool(selection.lists)
        valid: list[list[Any]] = []
        valid_records = []
        fault = None
        for record in records:
            values = [record.get(key, self._from_folders.get(key)) for key in names] if isinstance(record, dict) else []
            values = list(map(_restore_integer, values))
            if values and (keeps_incomplete_rows or (None not in values[:end_count] and "" not in values[:end_count])):
                valid.append(values)
                valid_records.append(record)
            elif fault is None and values:
                problem = NULL_ID if None in values[:end_count] else "an end is missing"
                fault = RowFault(0, problem, null_example(values[:end_count]), self._file)
            elif fault is None:
                text = record if isinstance(record, bytes) else json.dumps(record, default=repr).encode()
                fault = RowFault(0, "it is not valid JSON", quote_line(text), self._file, loses_edges=True)
        rows = self._rows_of(valid)
        if self._decoder.keeps_records:
            texts = [json.dumps(record | self._from_folders | record, default=repr) for record in valid_records]
            rows = rows._replace(records=numbered_batch([pa.array(texts, pa.large_binary())]))
        return rows._replace(fault=fault and fault._replace(rows=len(records) - len(valid)))

    def _rows_of(self, valid: list[list[Any]]) -> Rows:
        """Turn the selected values of each record into rows. Their ids are integers only if all are."""
        selection = self._decoder.selection
        are_lists = [end in selection.lists for end in selection.ends]
        cells = [[_ids_in(row[at], is_list) for at, is_list in enumerate(are_lists)] for row in valid]
        ids = [vertex for row in cells for cell in row for vertex in cell if vertex is not None]
        kinds = set(map(type, ids))
        for kind in kinds - {int, str}:
            unusable_type = IdType(_TYPE_NAMES.get(kind, kind.__name__))
            # This raises the usual error for a type that cannot serve for ids.
            common_type(unusable_type, unusable_type, f"The columns {selection.description} of {self._file}")
        too_long = [number for number in ids if not -(2**63) <= number < 2**63] if str not in kinds else []
        id_type = STRING if str in kinds or too_long else LONG
        columns = [self._id_lists([row[at] for row in cells], id_type) for at in range(len(are_lists))]
        columns = [lists if is_list else lists.values for lists, is_list in zip(columns, are_lists, strict=True)]
        columns += [
            pa.array([_plain_text(row[at]) for row in valid], pa.string())
            for at in range(len(are_lists), len(selection.positions))
        ]
        has_strings = str in kinds and np.array([any(map(_is_word, chain(*row))) for row in cells], bool)
        return (
            selection._replace(id_type=id_type)
            .rows(columns, self._file)
            ._replace(
                has_typed_strings=has_strings,
                long_number_digits=max((len(str(abs(number))) for number in too_long), default=0),
            )
        )

    def _id_lists(self, cells: list[list[Any]], id_type: IdType) -> pa.Array:
        if id_type == STRING:
            cells = [[None if vertex is None else str(vertex) for vertex in cell] for cell in cells]
        try:
            return pa.array(cells, id_type.in_lists().arrow)
        except UnicodeError as error:
            raise InputError(
                f"{self._file} is not UTF-8: it has an id that is no text. Name its code page with --encoding."
            ) from error


def _ids_in(cell: Any, is_list: bool) -> list[Any]:
    """Return a cell's ids, with None for a missing one. In a column of lists, null is an empty list."""
    ids = (
        []
        if is_list and cell is None
        else list(map(_restore_integer, cell))
        if is_list and isinstance(cell, list)
        else [cell]
    )
    return [None if vertex == "" else vertex for vertex in ids]


def _is_word(vertex: object) -> bool:
    return type(vertex) is str and vertex.lower() not in MISSING_VALUE_WORDS


def _restore_integer(value: Any) -> Any:
    """Undo what pandas does to a column of integers with gaps: 102.0 becomes 102, and NaN becomes None."""
    if type(value) is not float:
        return value
    if value != value:
        return None
    return value if (number := parse_rewritten_integer(repr(value))) is None else number


def _plain_text(value: Any) -> str | None:
    """Return a scalar as text, and None for null, an array or an object."""
    if value is None or isinstance(value, list | dict):
        return None
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else json.dumps(value)


def _as_json(text: str, id_type: IdType) -> int | str:
    return int(text) if id_type.is_integer else text
