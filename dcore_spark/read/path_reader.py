"""From a path to the reader for its files. Readers are imported when needed, so that a small run starts soon."""

from contextlib import suppress
from dataclasses import dataclass, replace

from dcore_spark.common.options import ReadOptions
from dcore_spark.common.system.locations import FileEntry, Location
from dcore_spark.common.system.temporary_files import TemporaryFiles
from dcore_spark.errors import InputError, NeedsSpark, first_cause
from dcore_spark.read.access import InputAccess
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.columns.selection import InputTable, select
from dcore_spark.read.delimited.reader import read_text
from dcore_spark.read.files.head import require_named_compression, require_whole_bzip2
from dcore_spark.read.files.listing import Listing, list_files, refuse_vertices_among_edges
from dcore_spark.read.files.streams import damaged
from dcore_spark.read.format_detection import archive_kind, canonical_format, detect_format
from dcore_spark.read.graph_formats.registry import GRAPH_FORMATS, GraphFormat, GraphReader
from dcore_spark.read.source import Source, TableScan

_HADOOP_CODECS = (".deflate", ".snappy", ".lz4")
_CONTAINERS = ("zip", "tar", "xlsx")
# Any other format is taken for the name of a Spark source.
_BUILT_IN_FORMATS = ("text", "json", "parquet", "orc", *_CONTAINERS, *GRAPH_FORMATS)
_MOST_NESTED_ARCHIVES = 3


@dataclass(frozen=True)
class PathReader:
    access: InputAccess
    scratch: TemporaryFiles
    options: ReadOptions
    request: ColumnRequest
    known_ids: frozenset[str] = frozenset()
    archives_around: int = 0

    def read(self, name: str, location: Location) -> Source:
        listing = list_files(name, location)
        try:
            source = self._read_listed(listing)
        except PermissionError as error:
            raise InputError(f"Cannot read {name}: {first_cause(error)}. Check your access to it.") from error
        source.warnings += listing.warnings
        return source

    def _read_listed(self, listing: Listing) -> Source:
        name, files, options = listing.name, listing.files, self.options
        format = options.format or listing.table_format()
        format = format and canonical_format(format)
        if (format and format not in _BUILT_IN_FORMATS) or (format == "json" and _has_hadoop_codec(files)):
            return self._through_spark(listing, format)
        if not files:
            if format in ("parquet", "orc"):
                raise damaged(name)
            return Source(name, "text with no rows", [], None)
        if kind := archive_kind(files[0]):
            return self._from_archive(listing, kind)
        if format in _CONTAINERS:
            raise InputError(f"{name} is no {format} file. Drop --format, or check the file.")
        if not self.request.vertices:
            refuse_vertices_among_edges(listing)
        if format is None or format == "json":
            found = detect_format(files[0]) if format is None or len(files) == 1 else format
            format = found if format is None or found == "json document" else format
        if options.member is not None and format != "pajek" and not self.archives_around:
            raise InputError(f"{name} is no archive, workbook or Pajek project, so it has no members. Drop --member.")
        return self._read_files(listing, format)

    def _read_files(self, listing: Listing, format: str) -> Source:
        name, files, options, request = listing.name, listing.files, self.options, self.request
        graph_format = GRAPH_FORMATS.get(format)
        if not (graph_format and graph_format.is_document):
            # Spark may scan these files, and it goes by their names.
            if files[0].location.is_hidden:
                raise InputError(
                    f"Spark passes over {files[0].location}, since its name starts with _ or a dot. Rename it."
                )
            require_named_compression(files[0])
        for file in files:
            if file.location.name.endswith(".bz2"):
                require_whole_bzip2(file)
        if format == "text":
            return read_text(listing, options, request, self.known_ids)
        if format == "json":
            from dcore_spark.read.tables.json_records import read_json

            return read_json(name, files, listing.partitions(), options, request)
        if format in ("parquet", "orc"):
            from dcore_spark.read.tables.parquet_and_orc import UnreadableSchema, read_column_files

            try:
                return read_column_files(name, format, files, listing.partitions(), options, request)
            except UnreadableSchema:
                with suppress(InputError, NeedsSpark):
                    return self._through_spark(listing, format)
                raise
        return self._read_graph_format(listing, graph_format) if graph_format else self._through_spark(listing, format)

    def _read_graph_format(self, listing: Listing, format: GraphFormat) -> Source:
        options, request = self.options, self.request
        wants_columns = request.vertices or (request.given != (None, None) and not format.takes_src_and_dst)
        if (wants_columns or request.extra) and format.may_be_a_table and options.format is None:
            return read_text(listing, options, request, self.known_ids)
        if wants_columns or (len(listing.files) > 1 and not format.takes_several_files):
            raise InputError(
                f"{listing.name} is read as {format.name}, a whole graph. "
                "Give one such file, as the input, without --src or --dst."
            )
        if format.is_document:
            from dcore_spark.read.graph_formats.documents import read_document

            return read_document(listing.files[0], format, options)
        read_graph: GraphReader = format.load_reader()
        return read_graph(listing, format.title, options)

    def _from_archive(self, listing: Listing, kind: str) -> Source:
        from dcore_spark.read.files import archives, workbooks

        file, options = listing.files[0], self.options
        if len(listing.files) > 1:
            raise InputError(f"{listing.name} holds several files, and {file.location} is an archive. Give one file.")
        if self.archives_around >= _MOST_NESTED_ARCHIVES:
            raise InputError(f"{listing.name} is an archive within {self.archives_around} others. Unpack it.")
        if kind == "zip" and workbooks.is_workbook(file):
            copy = workbooks.sheet_as_csv(file, options.member, self.scratch)
            format = options.format if options.format in ("matrix", "adjlist") else "text"
            options = replace(options, format=format, delimiter=",", multiline=True, encoding=None, quote='"')
        else:
            copy = (archives.unpack_zip if kind == "zip" else archives.unpack_tar)(file, options.member, self.scratch)
            options = replace(options, format=None if options.format in _CONTAINERS else options.format)
        inner = replace(self, options=replace(options, member=None), archives_around=self.archives_around + 1)
        return inner.read(str(copy), copy)

    def _through_spark(self, listing: Listing, format: str) -> Source:
        readers = self.access.spark_io(f"only Spark can read {listing.name} as {format}")
        table = readers.open_source(listing.name, [one.location for one in listing.matches], format, self.options)
        return read_table(table, listing.name, format, self.options, self.request)


def read_table(table: InputTable, name: str, kind: str | None, options: ReadOptions, request: ColumnRequest) -> Source:
    selection = select(table.columns, name, options, request, table.head)
    description = f"{kind}, {selection.description}" if kind else selection.description
    return Source(name, description, [TableScan(table, selection)], selection.id_type, has_extra_columns=True)


def _has_hadoop_codec(files: list[FileEntry]) -> bool:
    return any(file.location.name.endswith(_HADOOP_CODECS) for file in files)
