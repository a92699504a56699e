"""DIMACS: a line `p KIND vertices edges`, then `a u v` for each arc, or `e u v` for each undirected edge."""

from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.kernels.parse.fields import NO_BYTE, SPACE, RowLayout, Syntax
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.delimited.decoder import DelimitedDecoder
from dcore_spark.read.delimited.dialect import Dialect
from dcore_spark.read.delimited.header_detection import TableStart
from dcore_spark.read.files.encodings import encoding_of
from dcore_spark.read.files.head import first_lines, read_head
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.graph_formats.declared_sizes import make_size_check, vertices_up_to
from dcore_spark.read.source import Scan, Source, TextScan


def read_dimacs(listing: Listing, title: str, options: ReadOptions) -> Source:
    [file] = listing.files
    name, head = str(file.location), read_head(file)
    encoding = encoding_of(head.content, options.encoding)
    lines = [line.split() for line in first_lines(head, encoding, options, name)]
    problem_line = next((i for i, words in enumerate(lines) if words[:1] == [b"p"]), None)
    if (
        problem_line is None
        or len(lines[problem_line]) != 4
        or not all(map(bytes.isdigit, lines[problem_line][2:]))
        or lines[problem_line][1] == b"cnf"
    ):
        raise InputError(f"{name} has no line like 'p sp 6 12', which a graph in DIMACS starts with. Check the file.")
    vertices, edges = map(int, lines[problem_line][2:])
    first_row = next((words for words in lines[problem_line + 1 :] if words[:1] not in ([], [b"c"], [b"n"])), [b"a"])
    # Lines that start with n describe a vertex. The files of the PACE challenges have no letter before an edge.
    columns = (0, 1) if first_row[0].isdigit() else (1, 2)
    layout = RowLayout(
        *columns, -1, columns[1] + 1, 6, ord("c"), ord("n"), comment_marks_are_sure=True, numeric_ids=True
    )
    start = TableStart(problem_line + 1, None, columns, numeric_ids=True)
    dialect = Dialect(Syntax(SPACE, NO_BYTE, NO_BYTE), layout, start, undirected=first_row[0] != b"a")
    decoder = DelimitedDecoder(
        options, encoding, dialect, ColumnRequest(options, vertices=False), name, several_files=False
    )
    # Some colouring instances count each edge twice.
    check = make_size_check(name, vertices, edges, *([edges // 2] if dialect.undirected and edges % 2 == 0 else []))
    scans: list[Scan] = [TextScan([file], decoder), vertices_up_to(vertices, name)]
    return Source(name, title, scans, None, dialect.undirected, check)
