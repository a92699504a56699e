"""Write columns as CSV or TSV. Unlike Arrow's writer, this quotes only the values that need it."""

import json
from collections.abc import Sequence

import pyarrow as pa

from dcore_spark.common.arrow.buffers import bytes_of
from dcore_spark.common.arrow.id_types import BINARY, IdType, plain_values
from dcore_spark.common.formatting import id_text


def header_line(names: Sequence[str], delimiter: str) -> bytes:
    def quoted(name: str) -> str:
        return '"{}"'.format(name.replace('"', '""')) if set(name) & set(f'{delimiter}"\r\n') else name

    return f"{delimiter.join(map(quoted, names))}\n".encode(errors="surrogateescape")


def delimited_lines(columns: Sequence[pa.Array], delimiter: str) -> memoryview:
    import pyarrow.compute as pc

    def join(*parts: pa.Array | str, between: str = "") -> pa.Array:
        texts = (pa.scalar(part, pa.large_string()) if isinstance(part, str) else part for part in (*parts, between))
        return pc.binary_join_element_wise(*texts, null_handling="replace")

    def quoted(texts: pa.Array) -> pa.Array:
        # Readers drop the spaces around a value without quotes, and may take # or % for the start of a comment.
        needs_quotes = pc.match_substring_regex(texts, rf'[{delimiter}"\x00-\x1f]|^[ #%]| $')
        if not pc.any(needs_quotes).as_py():
            return texts
        return pc.if_else(needs_quotes, join('"', pc.replace_substring(texts, '"', '""'), '"'), texts)

    offsets, text = bytes_of(join(join(*(quoted(_as_text(column)) for column in columns), between=delimiter), "\n"))
    return text[offsets[0] : offsets[-1]].data


def _as_text(column: pa.Array) -> pa.Array:
    """Nested values become JSON, and bytes hexadecimal digits."""
    column = plain_values(column)
    if pa.types.is_nested(column.type):
        texts = (
            None if value is None else json.dumps(value, ensure_ascii=False, default=id_text)
            for value in column.to_pylist()
        )
        return pa.array(texts, pa.large_string())
    if pa.types.is_duration(column.type):  # Arrow would write a number without its unit.
        return pa.array((None if value is None else str(value) for value in column.to_pylist()), pa.large_string())
    return BINARY.encode_ids(column) if IdType.of(column.type) == BINARY else column.cast(pa.large_string())
