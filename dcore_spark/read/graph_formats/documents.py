"""Formats that hold a whole graph and cannot be split, so that one thread parses them."""

from dcore_spark.common.byte_sizes import GIB, format_size
from dcore_spark.common.options import ReadOptions
from dcore_spark.common.system.locations import FileEntry
from dcore_spark.errors import DCoreError, InputError
from dcore_spark.read.files.encodings import as_utf8, encoding_of, is_wide
from dcore_spark.read.files.streams import unpacked_chunks
from dcore_spark.read.graph_formats.gml import parse_gml
from dcore_spark.read.graph_formats.node_link import parse_json_document
from dcore_spark.read.graph_formats.pajek import parse_pajek
from dcore_spark.read.graph_formats.parsed_graph import DOCUMENTS, Document
from dcore_spark.read.graph_formats.xml_graphs import parse_xml_graph
from dcore_spark.read.source import RangeScan, Source
from dcore_spark.read.tables.in_memory import read_lists

MAX_DOCUMENT_BYTES = GIB


def read_document(file: FileEntry, format: str, options: ReadOptions) -> Source:
    name = str(file.location)
    document = document_in(file, format, options)
    source = read_lists(name, DOCUMENTS[format], document.vertices, document.edges, options)
    if document.numbered_vertices:
        source.scans.append(RangeScan(document.numbered_vertices))
    source.id_type, source.warnings = None, document.warnings
    return source


def document_in(file: FileEntry, format: str, options: ReadOptions) -> Document:
    return parse_document(_content(file, format), format, options, str(file.location))


def parse_document(content: bytes, format: str, options: ReadOptions, name: str) -> Document:
    try:
        if format in ("graphml", "gexf"):
            encoding = encoding_of(content, options.encoding)
            if is_wide(encoding):  # whatever it declares
                return parse_xml_graph(as_utf8(content, encoding, name), format, "utf-8")
            return parse_xml_graph(content, format, options.encoding)
        text = as_utf8(content, encoding_of(content, options.encoding), name)
        if format == "gml":
            return parse_gml(_gml_text(text))
        if format == "pajek":
            return parse_pajek(text.decode(), name, options.member)
        return parse_json_document(text.decode(), name, options)
    except DCoreError:
        raise
    except UnicodeDecodeError as error:
        raise InputError(f"{name} is not UTF-8 ({error.reason}). Name its code page with --encoding.") from error
    except (ValueError, SyntaxError, LookupError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)[:300]
        raise InputError(f"Cannot read {name} as {DOCUMENTS[format]}: {cause}. Mend the file.") from error


def _gml_text(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("latin-1")  # what GML prescribes


def _content(file: FileEntry, format: str) -> bytes:
    chunks, size = [], 0
    with file.open() as stream:
        for chunk in unpacked_chunks(stream, str(file.location)):
            chunks.append(chunk)
            size += len(chunk)
            if max(size, file.size) > MAX_DOCUMENT_BYTES:
                raise InputError(
                    f"{file.location} is over the {format_size(MAX_DOCUMENT_BYTES)} limit for {DOCUMENTS[format]}. "
                    "Export an edge list."
                )
    return b"".join(chunks)
