"""Choose the reader for the files under a path.

Most readers are imported only when they are needed, so that a small run starts quickly.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

from dcore_spark.common.options import ReadOptions
from dcore_spark.common.system.locations import FileEntry, Location
from dcore_spark.common.system.temporary_files import TemporaryFiles
from dcore_spark.errors import InputError, NeedsSpark, first_cause
from dcore_spark.read.backend_protocols import InputAccess
from dcore_spark.read.cells.weight_warning import weight_warnings
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.columns.selection import InputTable, select_columns
from dcore_spark.read.delimited.reader import read_text
from dcore_spark.read.files.listing import Listing, list_files, refuse_files_of_a_table, refuse_vertices_among_edges
from dcore_spark.read.files.streams import damaged_file_error, require_named_compression, require_whole_bzip2
from dcore_spark.read.files.table_roots import DATA_FORMATS
from dcore_spark.read.format_detection import archive_kind, canonical_format, detect_format
from dcore_spark.read.graph_formats.registry import GRAPH_FORMATS, GraphFormat, GraphReader
from dcore_spark.read.records import TypedRecords
from dcore_spark.read.source import InputColumns, RecordScan, Source, TableScan

_HADOOP_CODECS = (".deflate", ".snappy", ".lz4")
_CONTAINERS = ("zip", "tar", "xlsx")
_COLUMN_FORMATS = ("parquet", "orc", "feather")
# Any other format is taken for the name of a Spark source.
_BUILT_IN_FORMATS = ("text", "json", *_COLUMN_FORMATS, *_CONTAINERS, *GRAPH_FORMATS)
_MAX_ARCHIVE_DEPTH = 3


@dataclass(frozen=True)
class PathReader:
    """Opens a file, a folder or a glob as a `Source`, unpacking any archive first."""

    access: InputAccess
    temporary_files: TemporaryFiles
    options: ReadOptions
    request: ColumnRequest
    known_ids: frozenset[str] = frozenset()
    """For a vertex list, the `Source.sample_ids` of the edges."""
    archive_depth: int = 0
    """The number of archives from which the file was unpacked."""

    def read(self, name: str, *locations: Location) -> Source:
        listing = list_files(name, *locations)
        try:
            source = self._read_listing(listing)
        except PermissionError as error:
            raise InputError(f"Cannot read {name}: {first_cause(error)}. Check your access to it.") from error
        source.warnings += listing.warnings
        return source

    def _read_listing(self, listing: Listing) -> Source:
        """Settle the format, from the options or from the files, and read the files in it."""
        name, files, options = listing.name, listing.files, self.options
        format = options.format or listing.table_format()
        format = format and canonical_format(format)
        if (format and format not in _BUILT_IN_FORMATS) or (format == "json" and _has_hadoop_codec(files)):
            return self._read_with_spark(listing, format)
        if not files:
            if format in _COLUMN_FORMATS:
                raise damaged_file_error(name)
            return Source(name, "text with no rows", [], None)
        if kind := archive_kind(files[0]):
            return self._read_archive(listing, kind)
        if format in _CONTAINERS:
            raise InputError(f"{name} is no {format} file. Drop --format, or check the file.")
        if not self.request.vertices:
            refuse_vertices_among_edges(listing)
        if format is None or format == "json":
            detected = detect_format(files[0]) if format is None or len(files) == 1 else format
            format = detected if format is None or detected == "json document" else format
        if options.format is None and format in DATA_FORMATS:
            refuse_files_of_a_table(listing, format, are_edges=not self.request.vertices)
        if options.format is None:
            _refuse_mixed_formats(listing, format)
        if options.member is not None and format != "pajek" and not self.archive_depth:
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
        if format in _COLUMN_FORMATS:
            from dcore_spark.read.tables.parquet_and_orc import UnreadableSchema, read_column_files

            try:
                return read_column_files(name, format, files, listing.partitions(), options, request)
            except UnreadableSchema:
                with suppress(InputError, NeedsSpark):
                    if format != "feather":
                        return self._read_with_spark(listing, format)
                raise
        if graph_format:
            return self._read_graph_format(listing, graph_format)
        return self._read_with_spark(listing, format)

    def _read_graph_format(self, listing: Listing, format: GraphFormat) -> Source:
        options, request = self.options, self.request
        wants_columns = request.vertices or (request.specified != (None, None) and not format.takes_src_and_dst)
        if (
            (wants_columns or request.extra or options.split or request.needs_records)
            and format.may_be_a_table
            and options.format is None
        ):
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

    def _read_archive(self, listing: Listing, kind: str) -> Source:
        """Unpack one member of an archive, or one sheet of a workbook, and read that copy."""
        from dcore_spark.read.files import archives, workbooks

        file, options = listing.files[0], self.options
        if len(listing.files) > 1:
            raise InputError(f"{listing.name} holds several files, and {file.location} is an archive. Give one file.")
        if self.archive_depth >= _MAX_ARCHIVE_DEPTH:
            raise InputError(f"{listing.name} is an archive within {self.archive_depth} others. Unpack it.")
        if kind == "zip" and workbooks.is_workbook(file):
            copy = workbooks.sheet_as_csv(file, options.member, self.temporary_files)
            format = options.format if options.format in ("matrix", "adjlist") else "text"
            options = replace(options, format=format, delimiter=",", multiline=True, encoding=None, quote='"')
        else:
            unpack = archives.unpack_zip if kind == "zip" else archives.unpack_tar
            copy = unpack(file, options.member, self.temporary_files)
            options = replace(options, format=None if options.format in _CONTAINERS else options.format)
        inner = replace(self, options=replace(options, member=None), archive_depth=self.archive_depth + 1)
        return inner.read(str(copy), copy)

    def _read_with_spark(self, listing: Listing, format: str) -> Source:
        readers = self.access.spark_io(f"only Spark can read {listing.name} as {format}")
        table = readers.open_source(listing.name, [match.location for match in listing.matches], format, self.options)
        return read_table(table, listing.name, format, self.options, self.request)


def read_table(table: InputTable, name: str, kind: str | None, options: ReadOptions, request: ColumnRequest) -> Source:
    """Choose the columns of a table that Spark has opened. `kind` starts the description of the `Source`."""
    selection = select_columns(table.columns, name, options, request, table.head)
    description = f"{kind}, {selection.description}" if kind else selection.description
    names = [column.name for column in table.columns]
    source = Source(name, description, [TableScan(table, selection)], selection.id_type)
    source.columns = InputColumns(names, bool(selection.lists))
    if request.needs_records:
        whole = TableScan(table, selection._replace(record_width=len(names)))
        source.record_scan = RecordScan(whole, TypedRecords(names, None))
    numeric = selection.numeric_others(table.columns)
    source.warnings += weight_warnings(name, names, numeric, request, lambda position: table.head([position])[0])
    return source.with_sides(selection.evidence, options)


def _refuse_mixed_formats(listing: Listing, format: str) -> None:
    """Refuse text beside files of columns, which would otherwise be called damaged."""
    texts = (file for file in listing.files if file.location.name.endswith((".csv", ".tsv", ".txt", ".json")))
    if format in _COLUMN_FORMATS and (text := next(texts, None)) and detect_format(text) != format:
        raise InputError(f"{listing.name} mixes {format} files with {text.location}. Give files of one format.")


def _has_hadoop_codec(files: list[FileEntry]) -> bool:
    return any(file.location.name.endswith(_HADOOP_CODECS) for file in files)
