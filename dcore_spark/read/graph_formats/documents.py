"""Read a *document*: a file that holds a whole graph and cannot be split, so that one thread parses it."""

from dcore_spark.common.byte_sizes import GIB, format_size
from dcore_spark.common.options import ReadOptions
from dcore_spark.common.system.locations import FileEntry
from dcore_spark.errors import DCoreError, InputError
from dcore_spark.read.files.streams import decompressed_chunks
from dcore_spark.read.graph_formats.parsed_graph import DocumentParser, ParsedGraph
from dcore_spark.read.graph_formats.registry import GraphFormat
from dcore_spark.read.source import RangeScan, Source
from dcore_spark.read.tables.two_sides import read_marked_graph, with_hint

MAX_DOCUMENT_BYTES = GIB


def read_document(file: FileEntry, format: GraphFormat, options: ReadOptions) -> Source:
    name = str(file.location)
    graph = parse_document(file, format, options)
    vertices, marks = graph.vertices, graph.marks
    if options.bipartite:
        vertices = vertices or list(map(str, range(1, graph.numbered_vertices + 1)))
        if graph.first_mode:
            marks = {vertex: place >= graph.first_mode for place, vertex in enumerate(vertices)}
    title = with_hint(format.title, bool(graph.first_mode), options)
    source = read_marked_graph(name, title, vertices, graph.edges, marks, options, graph.evidence)
    if graph.numbered_vertices and not source.sides:
        source.scans.append(RangeScan(graph.numbered_vertices))
    source.id_type = None
    source.warnings += graph.warnings
    return source


def parse_document(file: FileEntry, format: GraphFormat, options: ReadOptions) -> ParsedGraph:
    name, content = str(file.location), _read_content(file, format)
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


def _read_content(file: FileEntry, format: GraphFormat) -> bytes:
    chunks, size = [], 0
    with file.open() as stream:
        for chunk in decompressed_chunks(stream, str(file.location)):
            chunks.append(chunk)
            size += len(chunk)
            if max(size, file.size) > MAX_DOCUMENT_BYTES:
                raise InputError(
                    f"{file.location} is over the {format_size(MAX_DOCUMENT_BYTES)} limit for {format.title}. "
                    "Export an edge list."
                )
    return b"".join(chunks)
