"""Write kept rows as one CSV, TSV or Parquet file, or to standard output, a batch at a time."""

import gzip
import os
import sys
from contextlib import nullcontext, suppress
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from dcore_spark.backends.base import KeptRows, LazyTable
from dcore_spark.backends.local.table import LocalTable
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.buffers import bytes_of
from dcore_spark.common.byte_sizes import MIB
from dcore_spark.common.system import interrupts
from dcore_spark.common.system.atomic_files import atomic_write, require_replaceable
from dcore_spark.common.system.local_paths import asking_the_disk_once
from dcore_spark.common.system.locations import LocalLocation
from dcore_spark.errors import InputError
from dcore_spark.filtering.delimited_text import delimited_lines, header_line
from dcore_spark.filtering.output_names import PARQUET, STANDARD_OUTPUT, delimiter_for, distinct_names
from dcore_spark.kernels.parse.whole_lines import join_lines
from dcore_spark.store.output_folder import Output
from dcore_spark.store.placement import require_outside_results

_BYTES_PER_ROW_GROUP = 32 * MIB


def require_writable(output: Output, inputs: list[str]) -> None:
    if (path := _path_of(output)) == STANDARD_OUTPUT:
        return
    if delimiter_for(path) is None and not path.lower().endswith(PARQUET):
        raise InputError(
            f"The output {path} must end in .csv, .tsv or .parquet, or be - for standard output. "
            "For a folder of Parquet files, pass --backend spark."
        )
    target = LocalLocation.of(path)
    with asking_the_disk_once():
        is_input = any(LocalLocation.of(name).leads_to(target) for name in inputs)
    if is_input:
        raise InputError(f"The output {path} is the input, or lies in it. Choose another place.")
    with suppress(OSError):  # There is no such file, or no standard input.
        if os.path.samestat(os.fstat(0), os.stat(str(target))):
            raise InputError(f"The output {path} is the input. Choose another place.")
    require_replaceable(path, output.overwrite)
    require_outside_results(target)


def write(rows: KeptRows, output: Output) -> None:
    if (path := _path_of(output)) == STANDARD_OUTPUT:
        sys.stdout.flush()
        _write_text(rows, rows.lines.delimiter if rows.lines else ",", sys.stdout.buffer)
        return
    with atomic_write(path, output.overwrite) as file:
        if (delimiter := delimiter_for(path)) is None:
            _write_parquet(rows, file.buffer)
        else:
            is_packed = path.lower().endswith(".gz")
            with gzip.GzipFile("", "wb", 3, file.buffer) if is_packed else nullcontext(file.buffer) as stream:
                _write_text(rows, delimiter, stream)
        interrupts.raise_if_interrupted()


def _path_of(output: Output) -> str:
    return os.fspath(output.path)


def _stream(table: LazyTable) -> Batches:
    assert isinstance(table, LocalTable)
    return filter(len, table.stream())


def _write_text(rows: KeptRows, delimiter: str, file: Any) -> None:
    if rows.has_header:
        file.write(header_line(rows.names, delimiter))
    if rows.lines and rows.lines.delimiter == delimiter:
        for batch in _stream(rows.lines.table):
            offsets, text = bytes_of(batch.column(0))
            file.write(join_lines(text, offsets).data)
    else:
        for batch in _stream(rows.table):
            file.write(delimited_lines(batch.columns, delimiter))


def _write_parquet(rows: KeptRows, file: Any) -> None:
    schema = pa.schema(zip(distinct_names(rows.names), rows.table.schema.types, strict=True))
    with pq.ParquetWriter(file, schema) as writer:
        pending, size = [], 0
        for batch in _stream(rows.table):
            pending.append(pa.RecordBatch.from_arrays(batch.columns, schema=schema))
            if (size := size + batch.nbytes) >= _BYTES_PER_ROW_GROUP:
                writer.write_table(pa.Table.from_batches(pending))
                pending, size = [], 0
        if pending:
            writer.write_table(pa.Table.from_batches(pending))
