"""The types that ids can have. A result keeps its input's id type.

In between, ids are *encoded* as int64 or as strings, by casts that lose nothing.
"""

import datetime
import re
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from dcore_spark.common.arrow.buffers import binary_scalar, bytes_of, from_numpy, is_list, texts_from, to_numpy
from dcore_spark.common.formatting import id_text
from dcore_spark.errors import InputError

_INTEGER_DIGITS = {"tinyint": 3, "smallint": 5, "int": 10, "bigint": 19}
_ARROW_TYPES = {
    "tinyint": pa.int8(),
    "smallint": pa.int16(),
    "int": pa.int32(),
    "bigint": pa.int64(),
    "string": pa.string(),
    "binary": pa.binary(),
    "date": pa.date32(),
}
# Spark's name for each Arrow type, by a pattern for the start of Arrow's name.
_SPARK_NAMES = {
    "int8": "tinyint",
    "int16|uint8": "smallint",
    "int32|uint16": "int",
    "int64|uint32": "bigint",
    "uint64": "decimal(20,0)",
    "(large_)?string": "string",
    "(large_|fixed_size_)?binary": "binary",
    "date": "date",
    "null": "void",
    "bool": "boolean",
    "timestamp": "timestamp",
}
MAX_DECIMAL_DIGITS = 38


@cache
def _spark_name(arrow_name: str) -> str:
    return next((name for start, name in _SPARK_NAMES.items() if re.match(start, arrow_name)), arrow_name)


@dataclass(frozen=True)
class IdType:
    """A column's type, by its name in Spark SQL. Not every type can serve for ids: `common_type` checks that."""

    name: str

    @classmethod
    def of(cls, arrow: pa.DataType) -> "IdType":
        if pa.types.is_dictionary(arrow):
            return cls.of(arrow.value_type)
        if arrow == pa.uuid():
            return STRING
        if isinstance(arrow, pa.BaseExtensionType):
            return cls.of(arrow.storage_type)
        if pa.types.is_list(arrow) or pa.types.is_large_list(arrow):
            return cls.of(arrow.value_type).in_lists()
        if pa.types.is_decimal(arrow) and 0 <= arrow.scale <= arrow.precision <= MAX_DECIMAL_DIGITS:
            return cls(f"decimal({arrow.precision},{arrow.scale})")
        return cls(_spark_name(str(arrow)))

    def __str__(self) -> str:
        return self.name

    def in_lists(self) -> "IdType":
        return IdType(f"array<{self.name}>")

    @property
    def item(self) -> "IdType":
        """The type of a list's items, or this type itself if it is no list."""
        return IdType(self.name[len("array<") : -1]) if self.is_list else self

    @property
    def is_list(self) -> bool:
        return self.name.startswith("array<")

    @property
    def is_number(self) -> bool:
        return self.is_integer or self.decimal is not None or self.name in ("float", "double")

    @property
    def is_integer(self) -> bool:
        return self.name in _INTEGER_DIGITS

    @property
    def can_be_ids(self) -> bool:
        return self.name in _ARROW_TYPES or self.decimal is not None

    @property
    def decimal(self) -> tuple[int, int] | None:
        """The precision and the scale of a decimal type, or None for any other type."""
        match = re.fullmatch(r"decimal\((\d+),(\d+)\)", self.name)
        return (int(match[1]), int(match[2])) if match else None

    @property
    def arrow(self) -> pa.DataType:
        if self.is_list:
            return pa.list_(self.item.arrow)
        return pa.decimal128(*self.decimal) if self.decimal else (_ARROW_TYPES | {"double": pa.float64()})[self.name]

    def encode_ids(self, ids: pa.Array) -> pa.Array:
        """Convert ids to int64, or to the text that Spark's casts give. Stored digests depend on that exact text."""
        if is_list(ids):
            lengths = to_numpy(ids.value_lengths().fill_null(0))
            offsets = from_numpy(np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)]))
            return pa.LargeListArray.from_arrays(offsets, self.encode_ids(plain_values(ids.flatten())))
        if self.is_integer:
            return _cast(ids, pa.int64())
        if self == BINARY:
            return _as_hex(_cast(ids.storage if isinstance(ids, pa.ExtensionArray) else ids, pa.large_binary()))
        if self == STRING:
            return _cast(ids, pa.large_string())
        if pa.types.is_integer(ids.type):
            return ids.cast(pa.large_string())
        texts = ids.cast(self.arrow).cast(pa.large_string())
        if self.decimal and ord("E") in bytes_of(texts)[1]:  # Arrow writes tiny values with an exponent.
            return pa.array([text and f"{Decimal(text):f}" for text in texts.to_pylist()], pa.large_string())
        return texts

    def decode_ids(self, encoded: pa.Array) -> pa.Array:
        """Convert encoded ids back to this type."""
        if self == BINARY:
            offsets, digits = bytes_of(encoded)
            content = bytes.fromhex(digits[offsets[0] : offsets[-1]].tobytes().decode())
            encoded = texts_from((offsets - offsets[0]) // 2, np.frombuffer(content, np.uint8), pa.large_binary())
        return _cast(encoded, self.arrow)

    def scalar(self, vertex: Any) -> pa.Scalar:
        """Convert a value from `parse` to an Arrow scalar. `pyarrow.scalar` is avoided, since it imports pandas."""
        if self.is_integer:
            return from_numpy(np.array([vertex], str(self.arrow)))[0]
        if self == BINARY:
            return binary_scalar(vertex).cast(pa.binary())
        return binary_scalar(id_text(vertex).encode()).cast(pa.string()).cast(self.arrow)

    def parse(self, vertex: object) -> Any:
        """Return the id of this type that is written like `vertex`, or None: '1' finds 1, and '01' does not."""
        text = id_text(vertex)
        try:
            if self == BINARY:
                return bytes.fromhex(text)
            if self.is_integer:
                value: Any = int(text)
                limit = 2 ** (self.arrow.bit_width - 1)
                return value if str(value) == text and -limit <= value < limit else None
            if self.decimal:
                return pa.scalar(Decimal(text), self.arrow).as_py() if re.fullmatch(_DECIMAL, text) else None
            return datetime.date.fromisoformat(text) if self == DATE else text.encode().decode()
        except ValueError:
            return None


LONG, DOUBLE, STRING, BINARY, DATE, VOID = map(IdType, ("bigint", "double", "string", "binary", "date", "void"))
_DECIMAL = r"-?(0|[1-9]\d*)(\.\d+)?"


def common_type(first: IdType, second: IdType, what: str) -> IdType:
    """Return the type that holds ids of both types exactly, or refuse them. `what` names them in the message."""
    # A column of nothing but nulls has no type; its rows are reported as bad.
    types = [id_type for id_type in (first, second) if id_type != VOID] or [LONG]
    for id_type in types:
        if not id_type.can_be_ids:
            raise InputError(
                f"{what} hold {id_type} values, which cannot serve as exact ids. Cast them to long or string."
            )
    if types[0] == types[-1]:
        return types[0]
    if all(id_type.is_integer for id_type in types):
        return max(types, key=_whole_digits)
    if all(map(_whole_digits, types)):
        return IdType(f"decimal({max(map(_whole_digits, types))},0)")
    raise InputError(f"{what} hold {first} and {second} ids, which cannot be matched exactly. Cast them to one type.")


def uuids_as_text(ids: pa.Array) -> pa.Array:
    """Convert UUIDs to their usual spelling. Any other array is returned as it is."""
    if ids.type != pa.uuid():
        return ids
    import pyarrow.compute as pc

    digits = pc.ascii_lower(_as_hex(ids.storage.cast(pa.large_binary())))
    return pc.replace_substring_regex(digits, "^(.{8})(.{4})(.{4})(.{4})", r"\1-\2-\3-\4-")


def plain_values(values: pa.Array) -> pa.Array:
    """Undo a dictionary, a view type or a UUID type, which few of Arrow's functions take."""
    if pa.types.is_dictionary(values.type):
        values = plain_values(values.dictionary).take(values.indices)
    return uuids_as_text(_cast(values, without_views(values.type)))


def without_views(arrow: pa.DataType) -> pa.DataType:
    """Replace the view types that Polars gives."""
    return {"string_view": pa.large_string(), "binary_view": pa.large_binary()}.get(str(arrow), arrow)


def _whole_digits(id_type: IdType) -> int:
    """Return the most digits that a type of whole numbers can have, or 0 for any other type."""
    precision, scale = id_type.decimal or (_INTEGER_DIGITS.get(id_type.name, 0), 0)
    return 0 if scale else precision


def _cast(values: pa.Array, target: pa.DataType) -> pa.Array:
    # Even a cast to the same type would import pyarrow.compute.
    return values if values.type == target else values.cast(target)


def _as_hex(binaries: pa.Array) -> pa.Array:
    offsets, content = bytes_of(binaries)
    digits = np.frombuffer(content[offsets[0] : offsets[-1]].tobytes().hex().upper().encode(), np.uint8)
    texts = texts_from(2 * (offsets - offsets[0]), digits, pa.large_string())
    if binaries.null_count:
        import pyarrow.compute as pc

        return pc.if_else(binaries.is_valid(), texts, pa.nulls(len(texts), texts.type))
    return texts
