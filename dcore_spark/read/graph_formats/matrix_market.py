"""Matrix Market: each stored entry (i, j) is an edge i -> j, and the rows and the columns count from 1."""

from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.kernels.parse.fields import NO_BYTE, SPACE, RowLayout, Syntax
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.delimited.decoder import DelimitedDecoder
from dcore_spark.read.delimited.dialect import Dialect
from dcore_spark.read.delimited.header_detection import TableStart
from dcore_spark.read.files.encodings import encoding_of
from dcore_spark.read.files.head import first_lines, quote_line, read_head
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.graph_formats.declared_sizes import make_shape_check, make_size_check, vertices_up_to
from dcore_spark.read.side_evidence import overruled_error, shape_evidence
from dcore_spark.read.source import Scan, Source, TextScan

_VALUES_OF_FIELD = {"pattern": 0, "integer": 1, "real": 1, "double": 1, "complex": 2}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


def read_matrix_market(listing: Listing, title: str, options: ReadOptions) -> Source:
    [file] = listing.files
    name, head = str(file.location), read_head(file)
    encoding = encoding_of(head.content, options.encoding)
    sample = first_lines(head, encoding, options, name) or [b""]
    banner = sample[0].decode(errors="replace").lower().split()
    if (
        len(banner) != 5
        or banner[1:3] != ["matrix", "coordinate"]
        or banner[3] not in _VALUES_OF_FIELD
        or banner[4] not in _SYMMETRIES
    ):
        raise InputError(
            f"{name} starts {quote_line(sample[0])}. A graph in Matrix Market starts like "
            "'%%MatrixMarket matrix coordinate pattern general'. Save it as a sparse matrix."
        )
    size_line = next((i for i, line in enumerate(sample) if line.strip()[:1] not in (b"", b"%")), 0)
    sizes = sample[size_line].split()
    if len(sizes) != 3 or not all(size.isdigit() for size in sizes):
        raise InputError(
            f"{name} has {quote_line(sample[size_line])} where 'rows columns entries' belongs. Mend that line."
        )
    rows, columns, entries = map(int, sizes)
    evidence = shape_evidence(rows, columns)
    if evidence.reason and not evidence.holds(options):
        raise overruled_error(f"{name} is {rows} by {columns}, which is not square", options)
    if evidence.holds(options) and banner[4] != "general":
        raise InputError(
            f"{name} is {banner[4]}, so it stores half of a square matrix, whose rows and columns are the same "
            "vertices. To read rows and columns as two sides, save it as 'general'."
        )

    width = 2 + _VALUES_OF_FIELD[banner[3]]
    layout = RowLayout(0, 1, -1, width, width, ord("%"), ord("%"), comment_marks_are_sure=True, numeric_ids=True)
    start = TableStart(size_line + 1, None, (0, 1), numeric_ids=True)
    dialect = Dialect(Syntax(SPACE, NO_BYTE, NO_BYTE), layout, start, undirected=banner[4] != "general")
    decoder = DelimitedDecoder(
        options, encoding, dialect, ColumnRequest(options, vertices=False), name, several_files=False
    )
    scans: list[Scan] = [TextScan([file], decoder), vertices_up_to(rows, name)]
    check = make_size_check(name, rows, entries)
    if evidence.holds(options):
        scans.append(vertices_up_to(columns, name, are_targets=True))
        check = make_shape_check(name, rows, columns, entries)
    return Source(name, f"{title}, {banner[4]}", scans, None, dialect.undirected, check).with_sides(evidence, options)
