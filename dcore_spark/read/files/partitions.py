"""Read Hive's partition folders, which are named `key=value`, as columns."""

import datetime
import re
from typing import NamedTuple
from urllib.parse import unquote

import pyarrow as pa

from dcore_spark.common.arrow.id_types import DATE, LONG, STRING, IdType
from dcore_spark.errors import InputError
from dcore_spark.read.columns.selection import TypedColumn

_NULL = "__HIVE_DEFAULT_PARTITION__"


class Partitions(NamedTuple):
    """The columns that the partition folders of an input stand for."""

    columns: list[TypedColumn]

    def value(self, file: str, name: str) -> str | None:
        """Return the file's value for a key. The innermost folder wins, as one above the input may have that key."""
        text = dict(_keys_and_values(file))[name]
        return None if text == _NULL else text

    def array(self, file: str, column: TypedColumn, length: int) -> pa.Array:
        """Return the file's value for a column, repeated `length` times."""
        return pa.repeat(pa.scalar(self.value(file, column.name), pa.string()).cast(column.type.arrow), length)


def find_partitions(relative_names: list[str], name: str) -> Partitions:
    """Find the partition columns. `relative_names` are the files' paths below the folder that was given."""
    pairs_by_file = [_keys_and_values(relative) for relative in relative_names]
    keys = [key for key, _ in pairs_by_file[0]] if pairs_by_file else []
    for relative, pairs in zip(relative_names, pairs_by_file, strict=True):
        if [key for key, _ in pairs] != keys:
            raise InputError(
                f"{name} has files under different partition folders: {relative_names[0]} and {relative}. "
                "Give a folder that holds one table."
            )
    return Partitions(
        [
            TypedColumn(key, _infer_type({pairs[i][1] for pairs in pairs_by_file} - {_NULL}))
            for i, key in enumerate(keys)
        ]
    )


def _keys_and_values(path: str) -> list[tuple[str, str]]:
    folders = (folder.partition("=") for folder in path.split("/")[:-1])
    return [(unquote(key), unquote(value)) for key, equals, value in folders if key and equals]


def _infer_type(values: set[str]) -> IdType:
    """Return the narrowest type that Spark would infer, unless that would change a value such as 001."""
    for id_type in (IdType("int"), LONG):
        if all(id_type.parse(value) is not None for value in values):
            return id_type
    dates = (re.fullmatch(r"\d{4}-\d\d-\d\d", value) and DATE.parse(value) for value in values)
    return DATE if all(isinstance(date, datetime.date) for date in dates) else STRING
