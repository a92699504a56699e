"""Choose the reader for whatever a caller passes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from dcore_spark.errors import InputError
from dcore_spark.given import Input, comes_from, is_spark_frame, path_of, table_named
from dcore_spark.options import ReadOptions
from dcore_spark.read.access import Access
from dcore_spark.read.columns import Wanted
from dcore_spark.read.paths import PathReader, read_table
from dcore_spark.read.source import Source
from dcore_spark.system.scratch import Pipe, Scratch


@contextmanager
def open_sources(given: Input, access: Access) -> Iterator[list[Source]]:
    """The source of the edges, then any of further vertices. What was unpacked for them goes at the end."""
    with Scratch() as scratch:

        def opened(
            data: Any, options: ReadOptions, *, vertices: bool, known_ids: frozenset[str] = frozenset()
        ) -> Source:
            wanted = Wanted(options, vertices=vertices, by=None if vertices else given.by)
            source = _open(data, PathReader(access, scratch, options, wanted, known_ids))
            if wanted.by is not None and source.scans and not source.has_by:
                raise InputError(
                    f"{source.name} is read as {source.description}, which has no columns for --by. "
                    "Give a table of edges, such as CSV or Parquet."
                )
            return source

        if comes_from(given.edges, "graphframes"):
            sources = [
                opened(given.edges.edges, given.options, vertices=False),
                opened(given.edges.vertices, ReadOptions(vertex_id="id"), vertices=True),
            ]
        else:
            sources = [opened(given.edges, given.options, vertices=False)]
        if given.vertices is not None:
            # These describe the edges' file; a vertex list is looked at afresh.
            options = replace(given.options, delimiter=None, skip_lines=None, format=None, member=None)
            sources.append(opened(given.vertices, options, vertices=True, known_ids=sources[0].sample_ids))
        yield sources


def _open(data: Any, reader: PathReader) -> Source:
    access, options, wanted = reader.access, reader.options, reader.wanted
    if isinstance(data, Pipe):
        return reader.read(str(data.copy), data.copy)
    if (path := path_of(data)) is not None:
        return reader.read(path, access.locate(path))
    if (table := table_named(data)) is not None:
        return read_table(access.open_catalog_table(table), data, "table", options, wanted)
    if is_spark_frame(data):
        name = f"the {'vertex' if wanted.vertices else 'edge'} DataFrame"
        return read_table(access.open_frame(data, name), name, None, options, wanted)
    from dcore_spark.read.objects import read_object

    return read_object(data, options, wanted)
