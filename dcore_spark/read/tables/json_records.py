"""Open JSON that has one object for each edge, on a line of its own or in an array, and choose its keys."""

from dataclasses import replace
from typing import Any

from dcore_spark.common.arrow.id_types import DOUBLE, LONG, STRING, IdType
from dcore_spark.common.options import ReadOptions
from dcore_spark.common.system.locations import FileEntry
from dcore_spark.errors import InputError
from dcore_spark.read.cells.weight_warning import weight_warnings
from dcore_spark.read.columns.request import ColumnRequest, direction_column
from dcore_spark.read.columns.selection import Selection, TypedColumn, first_id
from dcore_spark.read.columns.value_profiles import ColumnValues
from dcore_spark.read.files.encodings import encoding_of
from dcore_spark.read.files.head import read_head
from dcore_spark.read.files.partitions import Partitions
from dcore_spark.read.records import JsonRecords
from dcore_spark.read.source import InputColumns, RecordScan, Source, TextScan
from dcore_spark.read.tables.json_rows import JsonDecoder
from dcore_spark.read.tables.json_stream import sample_records


def read_json(
    name: str, files: list[FileEntry], partitions: Partitions, options: ReadOptions, request: ColumnRequest
) -> Source:
    records: list[Any] = []
    for file in files:
        encoding = encoding_of(read_head(file).content, options.encoding)
        records, is_json_lines = sample_records(file, options)
        if records:
            break
    objects = [record for record in records if isinstance(record, dict)]
    if records and not objects:
        raise InputError(f"Cannot read {name} as json: no line is a JSON object. Give one object for each edge.")
    if not objects:
        return Source(name, "json with no rows", [], None)
    nested = [key for key, value in objects[0].items() if isinstance(value, list | dict)]
    if (
        len(records) == 1
        and len(files) == 1
        and nested
        and not request.is_header(list(objects[0]))
        and not request.is_explicit
    ):
        raise InputError(
            f"{name} is one JSON object, with more under {nested[0]!r}, and is not node-link. "
            "Save just its edges, as an array with one object for each."
        )
    # The keys are sorted, since their order in an object means nothing.
    keys = sorted({key for record in objects for key in record})
    folder_columns = [column for column in partitions.columns if column.name not in keys]
    names = keys + [column.name for column in folder_columns]

    def sample() -> list[ColumnValues]:
        from_folders = [[partitions.value(str(file.location), column.name)] * len(objects) for column in folder_columns]
        return [*([json_id_text(first_id(record.get(key))) for record in objects] for key in keys), *from_folders]

    ends = request.positions(names, len(names), name, sample, ordered=0)
    direction = direction_column(keys, ends, options)
    description = " -> ".join(repr(names[end]) for end in ends)
    sampled_types = [_sampled_type([record.get(key) for record in objects]) for key in keys]
    columns = [*map(TypedColumn, keys, sampled_types), *folder_columns]
    selection = Selection(ends, direction, STRING, description, request.extra_positions(names, len(names), name, ends))
    lists = tuple(end for end in ends if columns[end].type.is_list)
    selection = selection._replace(
        lists=lists if len(lists) < len(ends) else (), keeps_incomplete_rows=request.keeps_incomplete_rows
    ).with_sides(names, name, options, request)
    selected = [columns[position] for position in selection.positions]
    decoder = JsonDecoder(options, encoding, is_json_lines, selection, selected, Partitions(folder_columns))
    source = Source(name, f"json, {description}", [TextScan(files, decoder)], None)
    source.columns = InputColumns(names, bool(selection.lists))
    if request.needs_records:
        source.record_scan = RecordScan(TextScan(files, replace(decoder, keeps_records=True)), JsonRecords.of(objects))
    numeric = selection.numeric_others(columns[: len(keys)])
    source.warnings += weight_warnings(name, names, numeric, request, lambda at: [one.get(keys[at]) for one in objects])
    return source.with_sides(selection.evidence, options)


def _sampled_type(values: list[Any]) -> IdType:
    """Return the type with which Arrow's parser is tried first."""
    kinds = set(map(type, values)) - {type(None)}
    if list in kinds:
        return _sampled_type([item for ids in values if isinstance(ids, list) for item in ids]).in_lists()
    return LONG if kinds == {int} else DOUBLE if kinds in ({float}, {int, float}) else STRING


def json_id_text(value: object) -> str | None:
    """Return a JSON value as text if it can be an id, and otherwise None."""
    return str(value) if type(value) in (int, str) else None
