"""An adjacency matrix as text: each cell that is not 0 is an edge from its row to its column."""

from functools import partial

from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.read.files.encodings import encoding_of
from dcore_spark.read.files.head import read_head
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.graph_formats.adjacency_lines import InOrderDecoder
from dcore_spark.read.graph_formats.incidence_matrix import MatrixOutline, MatrixReader, read_incidence_matrix
from dcore_spark.read.side_evidence import overruled_error
from dcore_spark.read.source import Source, TextScan


def read_matrix(listing: Listing, title: str, options: ReadOptions) -> Source:
    [file] = listing.files
    encoding = encoding_of(read_head(file).content, options.encoding)
    outline = MatrixOutline.of(file, options)
    if outline.evidence.holds(options):
        return read_incidence_matrix(file, outline, encoding, options)
    if len(outline.rows) != len(outline.columns) and outline.rows:
        shape = f"{file.location} has {len(outline.rows):,} rows and {len(outline.columns):,} columns"
        if outline.evidence.reason:
            raise overruled_error(shape, options)
        raise InputError(
            f"{shape}, with much the same labels. It may be cut off: copy it again. If the rows and the columns are "
            "two kinds of thing, pass --bipartite."
        )
    decoder = InOrderDecoder(
        options, encoding, partial(MatrixReader, outline._replace(rows=[]), options, is_square=True)
    )
    return Source(str(file.location), title, [TextScan([file], decoder)], None).with_sides(outline.evidence, options)
