"""Open whatever a caller passes as a graph: paths, a pipe, a catalog table, a DataFrame or a Python object."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from dcore_spark.common.graph_input import GraphInput, SeveralPaths, comes_from, is_spark_frame, path_of, table_named
from dcore_spark.common.options import ReadOptions, flag
from dcore_spark.common.sides import Sides
from dcore_spark.common.system.local_paths import asking_the_disk_once
from dcore_spark.common.system.temporary_files import Pipe, TemporaryFiles
from dcore_spark.errors import InputError
from dcore_spark.read.backend_protocols import InputAccess
from dcore_spark.read.columns.request import BipartiteEdges, ColumnRequest, list_columns
from dcore_spark.read.path_reader import PathReader, read_table
from dcore_spark.read.source import Source


@contextmanager
def open_sources(graph_input: GraphInput, access: InputAccess) -> Iterator[list[Source]]:
    """Open the edges, and then any lists of further vertices. Files unpacked for them are deleted on exit."""
    with TemporaryFiles() as temporary_files:

        def open_source(data: Any, options: ReadOptions, edges: Source | None = None) -> Source:
            """Open the edges or, given those, a list of vertices."""
            if edges is None:
                extra = (*graph_input.extra_columns, *options.condition_columns)
                request = ColumnRequest(options, vertices=False, extra=extra, needs_records=graph_input.needs_records)
            else:
                options = replace(options, bipartite=False, where=(), split=None)
                bipartite_edges = edges.sides and BipartiteEdges(edges.sides, edges.id_type)
                request = ColumnRequest(options, vertices=True, bipartite_edges=bipartite_edges)
            # The sample has the edges' header too, whose names a list of one side repeats.
            known_ids = edges.sample_ids.difference(edges.sides or ()) if edges else frozenset()
            source = _open_input(data, PathReader(access, temporary_files, options, request, known_ids))
            if options.bipartite and source.sides is None:
                if source.scans:
                    raise InputError(
                        f"{source.name} is read as {source.description}, which numbers one set of vertices and marks "
                        "no sides. Drop --bipartite, or give a table with one column for each side."
                    )
                source.sides = Sides()
            return source if edges or not source.scans else _with_row_rules(source, options, request)

        if comes_from(graph_input.edges, "graphframes"):
            sources = [open_source(graph_input.edges.edges, graph_input.options)]
            sources.append(open_source(graph_input.edges.vertices, ReadOptions(vertex_id="id"), sources[0]))
        else:
            sources = [open_source(graph_input.edges, graph_input.options)]
        if graph_input.vertices is not None:
            # These options describe the file of the edges, so they do not apply to the vertex list.
            options = replace(graph_input.options, delimiter=None, skip_lines=None, format=None, member=None)
            sources.append(open_source(graph_input.vertices, options, sources[0]))
        yield sources


def _with_row_rules(source: Source, options: ReadOptions, request: ColumnRequest) -> Source:
    """Refuse what only a table can do, and add the rules for conditions and lists if there are any."""
    flags = [flag(extra.option) for extra in request.extra] + ["--split"] * bool(options.split)
    lacks_records = request.needs_records and source.record_scan is None
    if lacks_records or (flags and source.columns is None):
        raise InputError(
            f"{source.name} is read as {source.description}, which has no "
            f"{'rows of its own to filter' if lacks_records else 'columns for ' + flags[0]}. "
            "Give a table of edges, such as CSV or Parquet."
        )
    if source.columns and (request.keeps_incomplete_rows or source.columns.has_lists):
        from dcore_spark.read.row_rules import RowRules

        is_typed, is_bipartite = source.id_type is not None, source.sides is not None
        source.apply_rules = RowRules(options, source.name, list_columns(source.columns.names), is_typed, is_bipartite)
    return source


def _open_input(data: Any, reader: PathReader) -> Source:
    access, options, request = reader.access, reader.options, reader.request
    if isinstance(data, Pipe):
        return reader.read(str(data.copy), data.copy)
    if isinstance(data, SeveralPaths):
        with asking_the_disk_once():
            locations = [one.copy if isinstance(one, Pipe) else access.locate(one) for one in data.paths]
        return reader.read(str(data), *locations)
    if (path := path_of(data)) is not None:
        return reader.read(path, access.locate(path))
    if (table := table_named(data)) is not None:
        return read_table(
            access.spark_io("the input is a catalog table").open_catalog_table(table), data, "table", options, request
        )
    if is_spark_frame(data):
        name = f"the {'vertex' if request.vertices else 'edge'} DataFrame"
        return read_table(
            access.spark_io("the input is a Spark DataFrame").open_frame(data, name), name, None, options, request
        )
    from dcore_spark.read.tables.python_objects import read_object

    return read_object(data, options, request)
