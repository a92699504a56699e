"""A filter from end to end, on either back end: read the arcs, find one core, and read again to keep its rows."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

from dcore_spark.backends.base import Backend, Job, KeptLines, KeptRows, LazyTable, RowFilter
from dcore_spark.common.filter_options import FilterOptions
from dcore_spark.common.formatting import format_count
from dcore_spark.common.graph_input import GraphInput, comes_from
from dcore_spark.common.options import RunOptions
from dcore_spark.common.system.local_paths import asking_the_disk_once
from dcore_spark.errors import InputError
from dcore_spark.filtering.output_names import STANDARD_OUTPUT
from dcore_spark.graph.clean import clean
from dcore_spark.graph.input_warnings import warnings_on_edges
from dcore_spark.kernels.parse.fields import NO_BYTE
from dcore_spark.read.inputs import open_sources
from dcore_spark.read.records import JsonRecords, Records, RowNumbers, TextRecords, TypedRecords
from dcore_spark.read.source import RecordScan, Source
from dcore_spark.store.output_folder import Output

log = logging.getLogger(__name__)

T = TypeVar("T")
Report = list[tuple[str, str]]
"""The rows and vertices before and after, as (label, text) rows."""


class Filtered(NamedTuple):
    """It is valid only while the input is open, unless `row_filter.keep_core` is called."""

    rows: KeptRows
    row_filter: RowFilter
    report: Report


def write_rows(
    backend: Backend, graph_input: GraphInput, core: FilterOptions, options: RunOptions, output: Output
) -> Report:
    def write(filtered: Filtered) -> Report:
        return [*filtered.report, ("Written to", filtered.row_filter.write(filtered.rows, output))]

    return run(backend, graph_input, core, options, write, output)


def run(
    backend: Backend,
    graph_input: GraphInput,
    core: FilterOptions,
    options: RunOptions,
    use: Callable[[Filtered], T],
    output: Output | None = None,
) -> T:
    """Call `use` on the core's rows. An `output` is only checked, before the work starts."""
    if comes_from(graph_input.edges, "graphframes"):
        raise InputError("A GraphFrame is no table of rows. Give its edges.")
    graph_input = replace(graph_input, extra_columns=core.extra_columns, needs_records=True)

    def attempt(job: Job) -> T:
        row_filter = job.row_filter(core)
        with open_sources(graph_input, backend) as [source]:
            record_scan = _record_scan_of(source, graph_input)
            if output is not None:
                row_filter.require_writable(output, graph_input.paths, source)
                _warn_if_matched(backend, output, graph_input.paths)
            graph = clean([source], graph_input.options, row_filter.scan, keep_loops=options.self_loops == "keep")
            outcome = row_filter.find_core(graph)
            for warning in (*graph.warnings, *warnings_on_edges(graph.stats, lambda: True), *outcome.warnings(core)):
                log.warning("%s", warning)
            report = outcome.describe(core, graph.sides)
            if where := graph_input.options.where:
                report.insert(
                    1, ("Where", f"{' and '.join(where)} ({format_count(graph.stats.left_out, 'row')} left out)")
                )
            rows = _in_columns(row_filter.kept_records(record_scan), record_scan.records)
            if output is not None and (lost_flag := _flag_for_a_lost_mark(source, graph_input, rows)):
                log.warning(
                    "The output lacks the comment that says what kind of graph it is. Read it with %s.", lost_flag
                )
            return use(Filtered(rows, row_filter, report))

    return backend.run(options, attempt)


def _warn_if_matched(backend: Backend, output: Output, inputs: list[str]) -> None:
    """This run has listed its files, but the next would take the output for more input, and count its rows twice."""
    if output.table is not None or output.path == STANDARD_OUTPUT:
        return
    with asking_the_disk_once():
        target = backend.locate(output.path)
        if pattern := next((path for path in inputs if backend.locate(path).would_match(target)), None):
            log.warning("The output %s matches the input %s, so a later run would read it too.", target, pattern)


def _flag_for_a_lost_mark(source: Source, graph_input: GraphInput, rows: KeptRows) -> str | None:
    """KONECT and SNAP declare the kind of graph in a comment, and comments are no rows."""
    if source.undirected and graph_input.options.undirected is None:
        return "--undirected"
    return "--bipartite" if source.sides and graph_input.options.bipartite is None and not rows.has_header else None


def _record_scan_of(source: Source, graph_input: GraphInput) -> RecordScan:
    if graph_input.options.split or (source.columns and source.columns.has_lists):
        raise InputError(
            f"A row of {source.name} has a list of ids, of which a core may keep only some, so it cannot be filtered. "
            "Give one row for each edge, or use `dcore decompose` and then `dcore core`."
        )
    if source.record_scan is None:
        raise InputError(f"{source.name} has no rows and no columns. Check the input.")
    return source.record_scan


def _in_columns(table: LazyTable, records: Records) -> KeptRows:
    if isinstance(records, RowNumbers):
        return KeptRows(table, ["row"])
    if isinstance(records, TypedRecords):
        return KeptRows(table, records.names)
    if isinstance(records, JsonRecords):
        records = records.with_kinds(table.map_batches(records.find_kinds, records.KINDS_SCHEMA).to_arrow())
    rows = KeptRows(table.map_batches(records.to_columns, records.column_schema), records.names)
    if isinstance(records, TextRecords):
        is_standard = (records.syntax.quote, records.syntax.escape) == (ord('"'), NO_BYTE)
        lines = None if records.folder_columns or not is_standard else KeptLines(table, records.syntax.delimiter_text)
        return rows._replace(has_header=records.has_header, lines=lines)
    return rows
