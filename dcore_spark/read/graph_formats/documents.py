"""Formats that hold a whole graph and cannot be split, so that one thread parses them."""

from dcore_spark.common.byte_sizes import GIB, format_size
from dcore_spark.common.options import ReadOptions
from dcore_spark.common.system.locations import FileEntry
from dcore_spark.errors import DCoreError, InputError
from dcore_spark.read.files.streams import unpacked_chunks
from dcore_spark.read.graph_formats.parsed_graph import Document, DocumentParser
from dcore_spark.read.graph_formats.registry import GraphFormat
from dcore_spark.read.source import RangeScan, Source
from dcore_spark.read.tables.in_memory import read_lists

MAX_DOCUMENT_BYTES = GIB


def read_document(file: FileEntry, format: GraphFormat, options: ReadOptions) -> Source:
    name = str(file.location)
    document = document_in(file, format, options)
    source = read_lists(name, format.title, document.vertices, document.edges, options)
    if document.numbered_vertices:
        source.scans.append(RangeScan(document.numbered_vertices))
    source.id_type, source.warnings = None, document.warnings
    return source


def document_in(file: FileEntry, format: GraphFormat, options: ReadOptions) -> Document:
    name, content = str(file.location), _content(file, format)
    parse: DocumentParser = format.load_reader()
    try:
        return parse(content, name, options)
    except DCoreError:
        raise
    except UnicodeDecodeError as error:
        raise InputError(f"{name} is not UTF-8 ({error.reason}). Name its code page with --encoding.") from error
    except (ValueError, SyntaxError, LookupError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)[:300]
        raise InputError(f"Cannot read {name} as {format.title}: {cause}. Mend the file.") from error


def _content(file: FileEntry, format: GraphFormat) -> bytes:
    chunks, size = [], 0
    with file.open() as stream:
        for chunk in unpacked_chunks(stream, str(file.location)):
            chunks.append(chunk)
            size += len(chunk)
            if max(size, file.size) > MAX_DOCUMENT_BYTES:
                raise InputError(
                    f"{file.location} is over the {format_size(MAX_DOCUMENT_BYTES)} limit for {format.title}. "
                    "Export an edge list."
                )
    return b"".join(chunks)
